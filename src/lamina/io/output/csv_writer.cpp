#include "lamina/io/output/csv_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <system_error>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/io/output/writeback.hpp"

namespace lamina::io {
namespace {

constexpr std::size_t csv_buffer_bytes = 1 << 18;

constexpr std::size_t writeback_bytes = 1 << 23;

bool is_unsigned_numeral(std::string_view text) {
  if (text.empty() || (text.front() != '.' && (text.front() < '0' || text.front() > '9'))) return false;
  double ignored = 0;
  return std::from_chars(text.data(), text.data() + text.size(), ignored).ptr == text.data() + text.size();
}

bool needs_csv_quotes(std::string_view text) {
  // Some spreadsheets also split at semicolons and tabs, which could lay bare a formula within the text.
  const auto special = [](char c) {
    return c == ',' || c == '"' || c == '\n' || c == '\r' || c == ';' || c == '\t';
  };
  return !text.empty() && (text.front() == ' ' || text.back() == ' ' || std::ranges::any_of(text, special));
}

}  // namespace

bool looks_like_formula(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos || first + 1 == text.size()) return false;
  if (text[first] == '=' || text[first] == '@') return true;
  return (text[first] == '+' || text[first] == '-') && !is_unsigned_numeral(text.substr(first + 1));
}

CsvWriter::CsvWriter(std::filesystem::path path, const std::vector<std::string>& columns)
    : path_(std::move(path)), file_(path_, std::ios::binary) {
  check();
  for (const std::string& column : columns) text(column);
  end_row();
}

CsvWriter& CsvWriter::text(std::string_view value) {
  start_field();
  const bool quoted = needs_csv_quotes(value);
  if (quoted) buffer_ += '"';
  if (looks_like_formula(value)) buffer_ += '\'';
  if (!quoted) {
    buffer_ += value;
    return *this;
  }
  for (const char c : value) buffer_.append(c == '"' ? 2 : 1, c);
  buffer_ += '"';
  return *this;
}

CsvWriter& CsvWriter::number(double value) {
  start_field();
  if (std::isnan(value)) return *this;
  // The shortest form of a round count would be 1e+05.
  const bool whole = std::abs(value) < 1e15 && value == std::trunc(value);
  std::array<char, 32> digits{};
  char* last = digits.data() + digits.size();
  const auto written = whole ? std::to_chars(digits.data(), last, value, std::chars_format::fixed)
                             : std::to_chars(digits.data(), last, value);
  buffer_.append(digits.data(), written.ptr);
  return *this;
}

void CsvWriter::end_row() {
  buffer_ += '\n';
  row_started_ = false;
  if (buffer_.size() >= csv_buffer_bytes) flush();
}

void CsvWriter::close() {
  flush();
  file_.close();
  check();
}

void CsvWriter::start_field() {
  if (row_started_) buffer_ += ',';
  row_started_ = true;
}

void CsvWriter::flush() {
  file_.write(buffer_.data(), std::ssize(buffer_));
  check();
  unsent_bytes_ += buffer_.size();
  if (unsent_bytes_ >= writeback_bytes) {
    start_writeback(path_);
    unsent_bytes_ = 0;
  }
  buffer_.clear();
}

void CsvWriter::check() const {
  if (file_) return;
  throw OutputError(
      fmt::format("cannot write {}: {}", path_.string(), std::generic_category().message(errno)));
}

}  // namespace lamina::io
