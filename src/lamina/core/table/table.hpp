#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/core/messages.hpp"

namespace lamina {

/// Where a table's cells come from, which decides how its numbers may be spelled and what a row is called.
enum class TableOrigin { comma_text, semicolon_text, other_text, sheet, layer };

/// Named columns of UTF-8 text. It takes the bytes of its cells, and 8 more for each cell and each row.
class Table {
 public:
  Table() = default;
  /// `source` names the file in messages.
  Table(std::string source, std::vector<std::string> names, TableOrigin origin);

  /// Appends a row; cells that it lacks are empty. `position` is its line, or its place in a sheet or layer.
  void add_row(std::span<const std::string_view> cells, Index position);
  /// Declares that the file stores a cell as a number, so that a point in it can only be a decimal point.
  void mark_number(Index row, Index column);
  /// Cuts the table down to some rows, which keep their places.
  void keep_rows(std::span<const Index> rows);

  [[nodiscard]] const std::string& source() const { return source_; }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] TableOrigin origin() const { return origin_; }
  [[nodiscard]] Index columns() const { return std::ssize(names_); }
  [[nodiscard]] Index rows() const { return std::ssize(positions_); }
  [[nodiscard]] std::string_view text(Index row, Index column) const;
  [[nodiscard]] bool is_marked_number(Index row, Index column) const;
  /// Whether a cell is one of `missing`, in any case, or the same number.
  [[nodiscard]] bool is_declared_missing(Index row, Index column) const;
  /// A column's different texts, in quotes and in the order of their first rows.
  [[nodiscard]] std::vector<std::string> distinct(Index column) const;
  /// As add_row() was given it.
  [[nodiscard]] Index position(Index row) const { return positions_[row]; }
  /// A row as messages name it, such as "line 12".
  [[nodiscard]] std::string place(Index row) const;

  /// The places of the first few of some rows, and a count of the rest.
  [[nodiscard]] std::string list_places(std::span<const Index> rows) const;

  /// The column of that name, or else of that name in another case or with padding.
  /// Throws InputError if there are several.
  [[nodiscard]] std::optional<Index> find(std::string_view name) const;
  /// As find(), but throws an InputError that lists the columns if there is none.
  [[nodiscard]] Index column(std::string_view name) const;

  /// The names, for a message, and the `notes`, which may say why they are not those expected.
  [[nodiscard]] std::string list_columns() const;

  /// A column as finite numbers, with NaN for a missing value; leaving those rows out is the caller's job.
  /// Warns of likely nodata codes, a guessed decimal mark, the marks of marks.hpp, and a last row that sums
  /// the others. Throws InputError for other text.
  [[nodiscard]] std::vector<double> numbers(Index column, Warnings& warnings) const;
  /// The same for the `chosen` rows alone, in that order. Other rows may hold any text.
  [[nodiscard]] std::vector<double> numbers(Index column, std::span<const Index> chosen,
                                            Warnings& warnings) const;
  /// A column's most likely numbers, with NaN for any other text. It is for recognising rows, not for
  /// fitting.
  [[nodiscard]] std::vector<double> likely_numbers(Index column) const;

  /// What its reader skipped or guessed. Workflows pass these on.
  Warnings notes;
  /// Further texts and numbers that stand for a missing value. Keys and ids are not subject to them.
  std::vector<std::string> missing;

 private:
  std::string source_;
  std::vector<std::string> names_;
  TableOrigin origin_ = TableOrigin::other_text;
  std::string text_;
  std::vector<Index> starts_{0};
  std::vector<Index> positions_;
  std::vector<bool> stored_as_number_;
};

}  // namespace lamina
