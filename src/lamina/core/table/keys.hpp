#pragma once

// The forms in which keys are compared, from the strictest. Each makes alike what the one before does.

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "lamina/core/table/table.hpp"

namespace lamina {

/// Trimmed, and a whole number without zeros before it or after a decimal mark, so that 01001, 1001 and
/// 1001.0 are one key.
[[nodiscard]] std::string canonical_key(std::string_view key);

/// Also in lower case, with accents as marks of their own, decimals without idle zeros (0613.10 is 613.1), a
/// date with hyphens, and a GEO_ID of the Census Bureau without its prefix (0500000US01001 is 1001).
[[nodiscard]] std::string folded_key(std::string_view key);

/// Also without accents.
[[nodiscard]] std::string unaccented_key(std::string_view key);

/// The regions' side of "COL" or "COL=COL", and then the table's.
[[nodiscard]] std::pair<std::string, std::string> sides_of_key(const std::string& key);

/// The column of that name, or else those of a list with commas. Nothing if one is absent.
[[nodiscard]] std::vector<Index> find_key_columns(const Table& table, const std::string& names);

}  // namespace lamina
