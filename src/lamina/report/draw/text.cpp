#include "lamina/report/draw/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace lamina::report {
namespace {

std::string without_trailing_zeros(std::string number) {
  if (number.find('.') == std::string::npos) return number;
  number.erase(number.find_last_not_of('0') + 1);
  if (number.back() == '.') number.pop_back();
  return number;
}

std::string superscript(int exponent) {
  constexpr std::array digits{"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  std::string text;
  for (const char c : std::to_string(exponent)) text += c == '-' ? "⁻" : digits.at(c - '0');
  return text;
}

std::string with_thousands(std::string number) {
  for (std::size_t end = std::min(number.find('.'), number.size()); end > 3; end -= 3) {
    number.insert(end - 3, 1, ',');
  }
  return number;
}

}  // namespace

std::string escape(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      safe += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '"' ? "&quot;" : "&#39;";
    } else if (static_cast<unsigned char>(c) < ' ' && c != '\n') {
      safe += ' ';
    } else {
      safe += c;
    }
  }
  return safe;
}

std::string shorten(std::string_view text, std::size_t characters) {
  std::size_t seen = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool continues = (static_cast<unsigned char>(text[i]) & 0xC0U) == 0x80U;
    if (!continues && seen++ == characters) return std::string(text.substr(0, i)) + "…";
  }
  return std::string(text);
}

std::string format_number(double value, int digits) {
  if (std::isnan(value)) return "–";
  if (value == 0) return "0";
  if (value < 0) return fmt::format("−{}", format_number(-value, digits));
  if (std::isinf(value)) return "∞";
  const std::string scientific = fmt::format("{:.{}e}", value, digits - 1);
  const std::size_t split = scientific.find('e');
  const int exponent = std::stoi(scientific.substr(split + 1));
  if (exponent >= -3 && exponent < 7) {
    const int decimals = std::max(0, digits - 1 - exponent);
    return with_thousands(without_trailing_zeros(fmt::format("{:.{}f}", value, decimals)));
  }
  const std::string mantissa = without_trailing_zeros(scientific.substr(0, split));
  return (mantissa == "1" ? "10" : mantissa + "×10") + superscript(exponent);
}

std::string format_tick(double value) {
  return format_number(value, 12);
}

std::string format_power_of_ten(int exponent) {
  return fmt::format("10{}", superscript(exponent));
}

std::string format_range(Range range) {
  return range.empty() ? "none" : format_number(range.low) + " to " + format_number(range.high);
}

}  // namespace lamina::report
