#include "lamina/core/table/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/core/table/number.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {

Table::Table(std::string source, std::vector<std::string> names, TableOrigin origin)
    : source_(std::move(source)), names_(std::move(names)), origin_(origin) {}

void Table::add_row(std::span<const std::string_view> cells, Index position) {
  for (std::size_t column = 0; column < names_.size(); ++column) {
    if (column < cells.size()) text_ += cells[column];
    starts_.push_back(std::ssize(text_));
  }
  positions_.push_back(position);
}

void Table::mark_number(Index row, Index column) {
  stored_as_number_.resize(starts_.size());
  stored_as_number_[row * columns() + column] = true;
}

void Table::keep_rows(std::span<const Index> rows) {
  Table kept(source_, names_, origin_);
  std::vector<std::string_view> cells(names_.size());
  for (const Index row : rows) {
    for (Index column = 0; column < columns(); ++column) cells[column] = text(row, column);
    kept.add_row(cells, positions_[row]);
    for (Index column = 0; column < columns(); ++column) {
      if (is_marked_number(row, column)) kept.mark_number(kept.rows() - 1, column);
    }
  }
  kept.notes = std::move(notes);
  kept.missing = std::move(missing);
  *this = std::move(kept);
}

bool Table::is_declared_missing(Index row, Index column) const {
  return std::ranges::any_of(missing, [&](const std::string& mark) {
    const std::string_view cell = trim(text(row, column));
    const std::optional<double> code = read_plain_number(trim(mark));
    return code ? code == read_plain_number(cell) : fold_case(cell) == fold_case(trim(mark));
  });
}

std::vector<std::string> Table::distinct(Index column) const {
  std::unordered_set<std::string_view> seen;
  std::vector<std::string> texts;
  for (Index row = 0; row < rows(); ++row) {
    if (seen.insert(text(row, column)).second) texts.push_back(in_quotes(text(row, column)));
  }
  return texts;
}

bool Table::is_marked_number(Index row, Index column) const {
  const Index cell = row * columns() + column;
  return cell < std::ssize(stored_as_number_) && stored_as_number_[cell];
}

std::string_view Table::text(Index row, Index column) const {
  const Index cell = row * columns() + column;
  return std::string_view(text_).substr(starts_[cell], starts_[cell + 1] - starts_[cell]);
}

std::string Table::place(Index row) const {
  const char* noun = origin_ == TableOrigin::layer   ? "feature"
                     : origin_ == TableOrigin::sheet ? "row"
                                                     : "line";
  return fmt::format("{} {}", noun, positions_[row]);
}

std::string Table::list_places(std::span<const Index> rows) const {
  std::vector<std::string> places;
  places.reserve(rows.size());
  for (const Index row : rows) places.push_back(place(row));
  return list_names(places);
}

std::optional<Index> Table::find(std::string_view name) const {
  const std::string folded = split_accents(fold_case(trim(name)));
  std::vector<Index> exact;
  std::vector<Index> alike;
  for (Index i = 0; i < columns(); ++i) {
    if (names_[i] == name) exact.push_back(i);
    if (split_accents(fold_case(trim(names_[i]))) == folded) alike.push_back(i);
  }
  const std::vector<Index>& found = exact.empty() ? alike : exact;
  if (found.empty()) return std::nullopt;
  if (found.size() > 1) {
    throw InputError(fmt::format("{}: columns {} and {} are both named {}; rename one", source_, found[0] + 1,
                                 found[1] + 1, in_quotes(name)));
  }
  return found.front();
}

Index Table::column(std::string_view name) const {
  if (const auto found = find(name)) return *found;
  throw InputError(
      fmt::format("{}: no column {}; its columns are: {}", source_, in_quotes(name), list_columns()));
}

std::string Table::list_columns() const {
  std::vector<std::string> named;
  for (const std::string& name : names_) {
    if (!name.empty()) named.push_back(in_quotes(name));
  }
  std::string list = named.empty() ? "none" : list_names(named, 60);
  for (const std::string& note : notes) list += fmt::format(" ({})", note);
  return list;
}

}  // namespace lamina
