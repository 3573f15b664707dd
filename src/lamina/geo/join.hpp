#pragma once

#include <span>
#include <string>
#include <vector>

#include "lamina/core/table/keys.hpp"

namespace lamina {

struct Join {
  static constexpr Index unmatched = -1;

  /// For each region, its row of the table or `unmatched`.
  std::vector<Index> rows;
  /// The table's rows that match no region.
  std::vector<Index> spare_rows;
  /// The keys as they are written, with those in several columns put together.
  std::vector<std::string> region_keys;
  std::vector<std::string> table_keys;
  Warnings warnings;
};

/// Pairs regions with a table's rows by key. Keys that differ are tried in the looser forms of keys.hpp,
/// wherever that makes no two on one side alike. An empty key matches nothing, and regions may share a row.
///
/// Both sides have as many columns, or one side has a single column. The other's are then put together with
/// the separator, or the leading zeros, under which most keys match.
///
/// Throws InputError if nothing matches, or if a key that matches is repeated in the table.
[[nodiscard]] Join join_tables(const Table& regions, std::span<const Index> region_key, const Table& table,
                               std::span<const Index> table_key);
[[nodiscard]] Join join_tables(const Table& regions, Index region_key, const Table& table, Index table_key);

}  // namespace lamina
