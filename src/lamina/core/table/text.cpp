#include "lamina/core/table/text.hpp"

#include <algorithm>
#include <array>

namespace lamina {
namespace {

constexpr std::array<std::string_view, 7> blanks{
    " ", "\t", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x89", "\xE2\x80\x8B", "\xEF\xBB\xBF"};

bool may_be_blank(char c) {
  return c == ' ' || c == '\t' || static_cast<unsigned char>(c) >= 0x80;
}

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty() && may_be_blank(text.front())) {
    const auto* blank =
        std::find_if(blanks.begin(), blanks.end(), [&](auto b) { return text.starts_with(b); });
    if (blank == blanks.end()) break;
    text.remove_prefix(blank->size());
  }
  while (!text.empty() && may_be_blank(text.back())) {
    const auto* blank = std::find_if(blanks.begin(), blanks.end(), [&](auto b) { return text.ends_with(b); });
    if (blank == blanks.end()) break;
    text.remove_suffix(blank->size());
  }
  return text;
}

std::string fold_case(std::string_view text) {
  std::string folded(text);
  for (std::size_t i = 0; i < folded.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    const bool accented = i > 0 && text[i - 1] == '\xC3' && byte >= 0x80 && byte <= 0x9E && byte != 0x97;
    if (accented || (byte >= 'A' && byte <= 'Z')) folded[i] = static_cast<char>(byte + 0x20);
  }
  return folded;
}

}  // namespace lamina
