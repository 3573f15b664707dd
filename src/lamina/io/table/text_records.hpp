#pragma once

#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina::io {

/// Splits delimited text into records of trimmed, unquoted cells, and skips those that are wholly empty.
class RecordReader {
 public:
  /// The delimiter that stands for any run of spaces and tabs.
  static constexpr char spaces = ' ';
  /// The delimiter of a single column.
  static constexpr char none = '\0';

  RecordReader(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  /// Moves to the next record; false at the end of the text.
  bool next();

  /// Valid until the next call of next().
  [[nodiscard]] std::span<const std::string_view> cells() const { return cells_; }
  /// The line on which the record starts, from 1.
  [[nodiscard]] Index line() const { return line_; }
  /// Whether a quote in the record is never closed, or is closed on a later line in the middle of a cell.
  [[nodiscard]] bool has_stray_quote() const { return stray_quote_; }

 private:
  void read_record();
  std::string_view read_plain();
  std::string_view read_quoted();
  void skip_padding();
  [[nodiscard]] bool ends_cell(std::size_t at) const;

  std::string_view text_;
  char delimiter_;
  std::size_t at_ = 0;
  Index line_ = 0;
  Index next_line_ = 1;
  bool stray_quote_ = false;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
};

}  // namespace lamina::io
