#include "drivers/cli/arguments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <set>

#include "lamina/core/error.hpp"

namespace lamina::cli {
namespace {

/// In lower case, without spaces around it.
std::string folded(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  std::string result(text);
  for (char& c : result) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return result;
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || stop != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool Arguments::has(std::string_view option) const {
  return values.contains(option);
}

std::string Arguments::text(std::string_view option, std::string_view otherwise) const {
  const auto found = values.find(option);
  return found == values.end() || found->second.empty() ? std::string(otherwise) : found->second.front();
}

std::vector<std::string> Arguments::all(std::string_view option) const {
  const auto found = values.find(option);
  return found == values.end() ? std::vector<std::string>() : found->second;
}

std::string Arguments::choice(std::string_view option, const std::vector<std::string>& choices) const {
  std::string given = folded(text(option, choices.front()));
  if (std::ranges::find(choices, given) != choices.end()) return given;
  std::string wanted = choices.front();
  for (std::size_t i = 1; i < choices.size(); ++i) {
    wanted += i + 1 == choices.size() ? " or " : ", ";
    wanted += choices[i];
  }
  refuse(option, wanted);
}

std::optional<double> Arguments::number(std::string_view option, std::string_view wanted) const {
  if (!has(option)) return std::nullopt;
  const std::optional<double> value = parse_number(text(option));
  if (!value) refuse(option, wanted);
  return value;
}

std::optional<Index> Arguments::integer(std::string_view option, Index lowest, Index highest) const {
  if (!has(option)) return std::nullopt;
  const std::optional<double> value = parse_number(text(option));
  if (!value || *value != std::trunc(*value) || *value < static_cast<double>(lowest) ||
      *value > static_cast<double>(highest)) {
    refuse(option, fmt::format("a whole number from {} to {}", lowest, highest));
  }
  return static_cast<Index>(*value);
}

std::optional<Index> Arguments::bytes(std::string_view option) const {
  if (!has(option)) return std::nullopt;
  std::string size = folded(text(option));
  if (size.ends_with('b')) size.resize(size.size() - (size.ends_with("ib") ? 2 : 1));
  const std::size_t unit =
      size.empty() ? std::string_view::npos : std::string_view("kmgtp").find(size.back());
  int doublings = 0;
  if (unit != std::string_view::npos) {
    doublings = 10 * static_cast<int>(unit + 1);
    size.pop_back();
  }
  const double value = std::ldexp(parse_number(folded(size)).value_or(0), doublings);
  if (value < 1024 || value > 0x1p62) refuse(option, "a size such as 512M or 8G");
  return static_cast<Index>(value);
}

std::vector<std::string> Arguments::columns(std::string_view option) const {
  const auto found = values.find(option);
  if (found == values.end()) return {};
  std::set<std::string> seen;
  for (const std::string& name : found->second) {
    if (!seen.insert(folded(name)).second) {
      throw InputError(fmt::format("{} names the column '{}' twice; name it once", option, name));
    }
  }
  return found->second;
}

void Arguments::require_with(std::string_view option, std::string_view needed,
                             std::string_view remedy) const {
  if (has(option) && !has(needed)) throw InputError(fmt::format("{} needs {}; {}", option, needed, remedy));
}

void Arguments::refuse(std::string_view option, std::string_view wanted) const {
  throw InputError(fmt::format("{} cannot be '{}'; give {}", option, text(option), wanted));
}

}  // namespace lamina::cli
