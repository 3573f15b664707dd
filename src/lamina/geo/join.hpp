#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/table/table.hpp"

namespace lamina {

/// The form in which keys are compared: trimmed, and a whole number without zeros before it or after a
/// decimal mark, so that 01001, 1001 and 1001.0 are one key.
[[nodiscard]] std::string canonical_key(std::string_view key);

struct Join {
  static constexpr Index unmatched = -1;

  /// For each region, its row of the table or `unmatched`.
  std::vector<Index> rows;
  /// The table's rows that match no region.
  std::vector<Index> spare_rows;
};

/// Pairs regions with a table's rows by key; an empty key matches nothing. Throws InputError if nothing
/// matches, or if a key that matches is repeated on either side.
[[nodiscard]] Join join_tables(const Table& regions, Index region_key, const Table& table, Index table_key);

}  // namespace lamina
