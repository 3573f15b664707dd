#pragma once

// Internal: finds the delimiter and the header from a table's first records.

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/core/messages.hpp"

namespace lamina::io {

/// A row that is not wholly empty.
struct TextRecord {
  std::vector<std::string> cells;
  Index line = 0;
};

[[nodiscard]] bool has_number(const TextRecord& record);

/// How many records the layout is judged from.
inline constexpr Index sampled_records = 200;

[[nodiscard]] std::vector<TextRecord> sample_records(std::string_view text, char delimiter);

/// The delimiter, as RecordReader takes it, that splits `text` most evenly.
[[nodiscard]] char detect_delimiter(std::string_view text);

struct Header {
  /// Its place among the records.
  Index record = 0;
  /// Without the unnamed columns at the end.
  std::vector<std::string> names;
};

/// How many of the `wanted` columns the header of a sample names.
[[nodiscard]] Index columns_found(std::span<const TextRecord> sample, std::span<const std::string> wanted);

/// Finds the header below any title rows, and warns of those. Among rows that could be the header, the
/// `wanted` columns decide. Throws InputError if there is none.
[[nodiscard]] Header read_header(std::span<const TextRecord> sample, std::span<const std::string> wanted,
                                 const std::string& source, Warnings& warnings);

}  // namespace lamina::io
