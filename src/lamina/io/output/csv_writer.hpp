#pragma once

#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <vector>

namespace lamina::io {

/// Whether a spreadsheet would run `text` as a formula. A signed number, such as -5, is not one.
[[nodiscard]] bool looks_like_formula(std::string_view text);

/// Writes comma-separated values, a field at a time. Throws OutputError if the file cannot be written.
class CsvWriter {
 public:
  CsvWriter(std::filesystem::path path, const std::vector<std::string>& columns);

  /// Quoted where it must be. Text that looks like a formula gets an apostrophe in front.
  CsvWriter& text(std::string_view value);
  /// The shortest digits that read back as the same number. NaN leaves the field empty.
  CsvWriter& number(double value);
  void end_row();

  /// The file is whole only once this returns.
  void close();

 private:
  void start_field();
  void flush();
  void check() const;

  std::filesystem::path path_;
  std::ofstream file_;
  std::string buffer_;
  bool row_started_ = false;
  std::size_t unsent_bytes_ = 0;
};

}  // namespace lamina::io
