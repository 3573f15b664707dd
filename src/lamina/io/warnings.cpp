#include "lamina/io/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace lamina::io {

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

}  // namespace lamina::io
