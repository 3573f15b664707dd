#pragma once

// Internal: a map's columns, whether in the regions' file or in a joined table.

#include <optional>
#include <string>
#include <vector>

#include "lamina/core/table/table.hpp"
#include "lamina/geo/join.hpp"
#include "lamina/workflows/map_input.hpp"

namespace lamina {

/// A column with an entry for each feature, NaN where it is missing or the feature has no row.
struct RegionColumn {
  std::string name;
  std::vector<double> numbers;
  bool from_table = false;
  std::string source;
};

class MapColumns {
 public:
  /// Joins the table, unless it is null, by RegionColumns::key. Both must outlive the object.
  MapColumns(const Table& attributes, const Table* table, const std::string& key);

  /// From the column `name`, else the key column, else the feature's number.
  [[nodiscard]] std::vector<std::string> ids(const std::string& name) const;
  [[nodiscard]] RegionColumn values(const std::string& name, Warnings& warnings) const;
  /// As values(), but refuses a negative number, which the message calls a `noun`.
  [[nodiscard]] RegionColumn weights(const std::string& name, std::string_view noun,
                                     Warnings& warnings) const;

  [[nodiscard]] bool lacks_row(Index region) const { return table_ && join_.rows[region] == Join::unmatched; }
  /// The first feature that has this one's row of the table, and so belongs to the same region.
  [[nodiscard]] Index first_part(Index feature) const { return table_ ? first_parts_[feature] : feature; }
  /// The file and the line, row or feature that hold a feature's entry in `column`.
  [[nodiscard]] std::string place(const RegionColumn& column, Index feature) const;
  /// Warns of keys that were guessed, or that several features share.
  void warn_of_keys(Warnings& warnings) const;
  /// Warns of the table's rows that match no region, and of what they hold of the `totals` columns.
  void warn_of_spare_rows(std::span<const std::string> totals, Warnings& warnings) const;

 private:
  [[noreturn]] void refuse_column(const std::string& name) const;
  void require_parts_agree(const RegionColumn& column) const;

  const Table& attributes_;
  const Table* table_;
  Join join_;
  std::vector<Index> first_parts_;
};

}  // namespace lamina
