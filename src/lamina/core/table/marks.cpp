#include "lamina/core/table/marks.hpp"

#include <initializer_list>
#include <string>

#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

using Marks = std::initializer_list<std::string_view>;

/// Takes the first of `marks` that starts `text` off it, and returns that; empty if none does.
std::string_view take_prefix(std::string_view& text, Marks marks) {
  for (const std::string_view mark : marks) {
    if (!text.starts_with(mark)) continue;
    text = trim(text.substr(mark.size()));
    return mark;
  }
  return {};
}

std::string_view take_suffix(std::string_view& text, Marks marks) {
  for (const std::string_view mark : marks) {
    if (!text.ends_with(mark)) continue;
    text = trim(text.substr(0, text.size() - mark.size()));
    return mark;
  }
  return {};
}

/// One or two letters in brackets, as in (X), (NA) and [c].
bool is_bracketed_code(std::string_view text) {
  const bool bracketed =
      (text.starts_with('(') && text.ends_with(')')) || (text.starts_with('[') && text.ends_with(']'));
  return bracketed && (text.size() == 3 || text.size() == 4) &&
         fold_case(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz", 1) == text.size() - 1;
}

/// Eurostat's flags, which leave out k, m and bn: those multiply a number.
bool is_flag_letters(std::string_view text) {
  return !text.empty() && text.size() <= 3 && text != "bn" &&
         text.find_first_not_of("bcdefnprsuz") == std::string_view::npos;
}

bool take_flag(std::string_view& text) {
  if (!take_suffix(text, {"***", "**", "*", "†", "(Unreliable)"}).empty()) return true;
  const std::size_t space = text.rfind(' ');
  if (space == std::string_view::npos) return false;
  std::string_view flag = text.substr(space + 1);
  if (is_bracketed_code(flag)) flag = flag.substr(1, flag.size() - 2);
  if (!is_flag_letters(flag)) return false;
  text = trim(text.substr(0, space));
  return true;
}

}  // namespace

MarkedNumber read_marked_number(std::string_view text) {
  MarkedNumber cell{read_number(text)};
  if (cell.number.any() || text.find_first_of("0123456789") == std::string_view::npos) return cell;
  cell.flagged = take_flag(text);
  cell.capped = !take_suffix(text, {"+", "-"}).empty() || !take_prefix(text, {">=", ">", "≥"}).empty();
  const std::string minus(take_prefix(text, {"-", "−", "+"}));
  cell.sign = take_prefix(text, {"$", "US$", "R$", "£", "¥", "€", "₹", "₩", "₽"});
  if (cell.sign.empty()) cell.sign = take_suffix(text, {"%", "‰", "$", "£", "¥", "€", "₹", "₩", "₽"});
  cell.number = read_number(minus + std::string(text));
  // These currencies are not written with a decimal comma and three decimals.
  const bool anglophone = cell.sign == "$" || cell.sign == "US$" || cell.sign == "£" || cell.sign == "¥";
  if (anglophone && cell.number.ambiguous() && text.find(',') != std::string_view::npos)
    cell.number.comma.reset();
  return cell;
}

bool is_missing_mark(std::string_view text) {
  if (is_missing(text) || is_bracketed_code(text)) return true;
  std::string_view rest = text;
  if (!take_prefix(rest, {"<=", "<", "≤"}).empty() && read_marked_number(rest).number.any()) return true;
  rest = text;
  if (!take_prefix(rest, {":"}).empty() && is_flag_letters(rest)) return true;
  rest = text;
  while (!take_prefix(rest, {"-", "–", "—", ".", "…", ":", "*", "/", "?", "†"}).empty()) {
    if (rest.empty()) return true;
  }
  constexpr std::string_view words =
      "|c|d|f|n|s|x|n/a|n.a.|n.a|<na>|nd|n/d|n.d.|np|n.p.|null|none|missing|no data|suppressed|withheld"
      "|confidential|unreliable|not applicable|not available"
      "|#div/0!|#value!|#num!|#ref!|#name?|#null!|#nv|";
  return text.find('|') == std::string_view::npos &&
         words.find("|" + fold_case(text) + "|") != std::string_view::npos;
}

}  // namespace lamina
