#include "lamina/core/messages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "lamina/core/error.hpp"

namespace lamina {

std::string list_names(std::span<const std::string> names, Index shown) {
  const Index count = std::min<Index>(std::ssize(names), shown);
  std::string list;
  for (Index i = 0; i < count; ++i) list += (i > 0 ? ", " : "") + names[i];
  if (count < std::ssize(names)) list += fmt::format(" and {} more", std::ssize(names) - count);
  return list;
}

std::string count_of(Index count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string in_quotes(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 60);
  const auto continues_character = [&] { return (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80; };
  while (length > 0 && length < text.size() && continues_character()) --length;
  std::string shown(text.substr(0, length));
  std::replace_if(shown.begin(), shown.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return fmt::format("'{}{}'", shown, length < text.size() ? "..." : "");
}

std::string spell_options(std::string_view message, const OptionSpelling& spell) {
  std::string text;
  for (std::size_t open = 0; (open = message.find('`')) != std::string_view::npos;) {
    text += message.substr(0, open);
    message.remove_prefix(open + 1);
    const std::size_t close = message.find('`');
    const std::size_t end = message.find_first_not_of("abcdefghijklmnopqrstuvwxyz_");
    std::string spelled;
    if (close != std::string_view::npos && end > 0 && (end == close || message[end] == ' '))
      spelled = spell(message.substr(0, end), end == close ? "" : message.substr(end + 1, close - end - 1));
    text += spelled.empty() ? "`" : spelled;
    if (!spelled.empty()) message.remove_prefix(close + 1);
  }
  return text += message;
}

std::vector<std::string> Error::options() const {
  std::vector<std::string> names;
  std::ignore = spell_options(what(), [&](std::string_view option, std::string_view /*setting*/) {
    return names.emplace_back(option);
  });
  return names;
}

}  // namespace lamina
