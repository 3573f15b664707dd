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
  /// Warns of the table's rows that match no region, and of what they hold of the `totals` columns.
  void warn_of_spare_rows(std::span<const std::string> totals, Warnings& warnings) const;

 private:
  [[noreturn]] void refuse_column(const std::string& name) const;

  const Table& attributes_;
  const Table* table_;
  Index region_key_ = 0;
  Index table_key_ = 0;
  Join join_;
};

}  // namespace lamina
