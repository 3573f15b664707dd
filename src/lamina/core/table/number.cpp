#include "lamina/core/table/number.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <utility>

#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

/// Turns typographic minus signs into '-', and the spaces and apostrophes that group digits into ' '.
std::string plain_characters(std::string_view text) {
  static constexpr std::array<std::pair<std::string_view, char>, 6> replacements{{{"\xE2\x88\x92", '-'},
                                                                                  {"\xC2\xA0", ' '},
                                                                                  {"\xE2\x80\xAF", ' '},
                                                                                  {"\xE2\x80\x89", ' '},
                                                                                  {"\xE2\x80\x99", ' '},
                                                                                  {"'", ' '}}};
  std::string plain;
  while (!text.empty()) {
    const auto* found = std::find_if(replacements.begin(), replacements.end(),
                                     [&](const auto& entry) { return text.starts_with(entry.first); });
    const bool replaced = found != replacements.end();
    plain += replaced ? found->second : text.front();
    text.remove_prefix(replaced ? found->first.size() : 1);
  }
  return plain;
}

/// Whether `whole` is digits in groups of three, or in the Indian twos and a three.
bool is_grouped(std::string_view whole, char separator) {
  std::size_t mark = whole.find(separator);
  if (mark == 0 || mark > 3 || whole.front() == '0') return false;
  while (true) {
    whole.remove_prefix(mark + 1);
    mark = whole.find(separator);
    if (mark == std::string_view::npos) return whole.size() == 3;
    if (mark != 3 && !(mark == 2 && separator == ',')) return false;
  }
}

std::optional<double> read_with_marks(std::string text, char decimal, char thousands) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  const std::size_t start = text.starts_with('-') ? 1 : 0;
  const std::size_t end = std::min(text.find(decimal), text.size());
  const std::string_view whole = std::string_view(text).substr(start, end - start);
  const std::size_t first_mark = whole.find_first_not_of("0123456789");
  if (first_mark != std::string_view::npos && (whole[first_mark] == thousands || whole[first_mark] == ' ')) {
    const char separator = whole[first_mark];
    const bool has_exponent = text.find_first_of("eE") != std::string::npos;
    if (has_exponent || !is_grouped(whole, separator) || text.find(separator, end) != std::string::npos)
      return {};
    std::erase(text, separator);
  }
  if (text.find(thousands) != std::string::npos) return {};
  std::replace(text.begin(), text.end(), decimal, '.');
  return read_plain_number(text);
}

}  // namespace

std::optional<double> read_plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return {};
  return value;
}

NumberReadings read_number(std::string_view text) {
  if (const auto plain = read_plain_number(text)) {
    const std::size_t point = text.find('.');
    if (point == std::string_view::npos) return {plain, plain};
    if (point + 4 != text.size()) return {plain, std::nullopt};
    return {plain, read_with_marks(std::string(text), ',', '.')};
  }
  const std::string plain = plain_characters(text);
  return {read_with_marks(plain, '.', ','), read_with_marks(plain, ',', '.')};
}

bool is_missing(std::string_view text) {
  if (text.size() > 4) return false;
  const std::string folded = fold_case(text);
  return folded.empty() || folded == "na" || folded == "nan" || folded == "." || folded == "#n/a";
}

}  // namespace lamina
