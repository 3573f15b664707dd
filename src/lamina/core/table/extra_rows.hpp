#pragma once

// Rows of a table that are no data. Each function warns of what it leaves out, and leaves at least one row.

#include "lamina/core/table/table.hpp"

namespace lamina {

/// Rows of units or labels just below the header: words, where the rows below have numbers.
void drop_unit_rows(Table& table, Warnings& warnings);

/// Remarks at the end, which fill only the first column.
void drop_footnotes(Table& table, Warnings& warnings);

/// Rows that are named as a total, mean or the like, and whose numbers are that of the other rows. The name
/// alone is not enough, as a place may be called Total or Max.
void drop_summary_rows(Table& table, Warnings& warnings);

}  // namespace lamina
