#include "lamina/core/table/keys.hpp"

#include <algorithm>

#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

std::size_t leading_digits(std::string_view text) {
  return std::min(text.find_first_not_of("0123456789"), text.size());
}

/// The prefix is a summary level of three digits, a variant and a component, and US.
std::string_view without_census_prefix(std::string_view key) {
  const std::size_t us = key.find("US");
  const bool prefixed = (us == 5 || us == 7) && leading_digits(key) >= 3 && key.size() > us + 2;
  return prefixed ? key.substr(us + 2) : key;
}

}  // namespace

std::string canonical_key(std::string_view key) {
  key = trim(key);
  if (key.size() > 3 && key.starts_with("=\"") && key.ends_with('"')) {  // keeps zeros in a spreadsheet
    key = key.substr(2, key.size() - 3);
  }
  const std::size_t digits = leading_digits(key);
  const std::string_view rest = key.substr(digits);
  const bool zero_fraction =
      rest.find_first_of(".,") == 0 && rest.find_first_not_of('0', 1) == std::string_view::npos;
  if (digits == 0 || !(rest.empty() || zero_fraction)) return std::string(key);
  const std::size_t start = std::min(key.find_first_not_of('0'), digits - 1);
  return std::string(key.substr(start, digits - start));
}

std::string folded_key(std::string_view key) {
  std::string text = canonical_key(without_census_prefix(canonical_key(key)));
  const std::size_t digits = leading_digits(text);
  if (digits == text.size()) return text;
  if (digits > 0 && (text[digits] == '.' || text[digits] == ',') &&
      digits + 1 + leading_digits(std::string_view(text).substr(digits + 1)) == text.size()) {
    text[digits] = '.';
    text.erase(text.find_last_not_of('0') + 1);
    return text.erase(0, std::min(text.find_first_not_of('0'), digits - 1));
  }
  // GDAL writes the dates of workbooks and layers with slashes.
  if (digits == 4 && text.size() == 10 && text[4] == '/' && text[7] == '/') text[4] = text[7] = '-';
  return split_accents(fold_case(text));
}

std::string unaccented_key(std::string_view key) {
  return drop_accents(folded_key(key));
}

std::pair<std::string, std::string> sides_of_key(const std::string& key) {
  const std::size_t sign = key.find('=');
  return {key.substr(0, sign), sign == std::string::npos ? key : key.substr(sign + 1)};
}

std::vector<Index> find_key_columns(const Table& table, const std::string& names) {
  if (const std::optional<Index> whole = table.find(names)) return {*whole};
  std::vector<Index> columns;
  for (const std::string& name : split_at(names, ',')) {
    const std::optional<Index> column = table.find(name);
    if (!column) return {};
    columns.push_back(*column);
  }
  return columns;
}

}  // namespace lamina
