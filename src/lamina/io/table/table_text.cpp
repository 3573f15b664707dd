#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/io/table/table_file.hpp"
#include "lamina/io/table/table_layout.hpp"
#include "lamina/io/table/text_encoding.hpp"
#include "lamina/io/table/text_records.hpp"

namespace lamina::io {
namespace {

/// Takes a first line such as sep=; off `text`, but leaves its line end so that lines keep their numbers.
std::optional<char> take_declared_delimiter(std::string_view& text) {
  const std::size_t start = text.starts_with('"') ? 1 : 0;
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  if (line.size() < start + 5 || fold_case(line.substr(start, 4)) != "sep=") return std::nullopt;
  text.remove_prefix(line.size());
  return line[start + 4];
}

TableOrigin origin_of(char delimiter) {
  if (delimiter == ',') return TableOrigin::comma_text;
  return delimiter == ';' ? TableOrigin::semicolon_text : TableOrigin::other_text;
}

/// Whether each row starts with its number, under a header that has no cell for it, as R writes tables.
bool has_row_numbers(std::span<const TextRecord> rows, const TextRecord& header) {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const auto& cells = rows[i].cells;
    if (cells.size() != header.cells.size() + 1 || cells[0] != std::to_string(i + 1) ||
        cells.back().empty()) {
      return false;
    }
  }
  return !rows.empty();
}

void check_record(const RecordReader& reader, char delimiter, Index width, const std::string& source) {
  if (reader.has_stray_quote()) {
    throw InputError(fmt::format("{}, line {}: a quote is opened and not closed; close or remove it", source,
                                 reader.line()));
  }
  Index cells = std::ssize(reader.cells());
  while (cells > width && reader.cells()[cells - 1].empty()) --cells;
  const bool spaced = delimiter == RecordReader::spaces;
  if (cells > width || (spaced && cells < width)) {
    throw InputError(fmt::format("{}, line {}: {} under a header of {}; {}", source, reader.line(),
                                 count_of(cells, "cell"), width,
                                 cells > width ? "put quotes round a cell that holds the separator"
                                               : "between spaces, write NA for a missing value"));
  }
}

/// The names within a first column such as Eurostat's "unit,geo\time"; none if it is not packed.
std::vector<std::string> packed_names(std::string_view name) {
  const std::size_t end = name.find('\\');
  if (end == std::string_view::npos || name.find(',') > end) return {};
  return split_at(name.substr(0, end), ',');
}

/// Adds a row with the parts of its first cell in the last `packed` columns.
void add_unpacked_row(const RecordReader& reader, std::size_t packed, Table& table) {
  const std::vector<std::string> parts = split_at(reader.cells().front(), ',');
  std::vector<std::string_view> cells(reader.cells().begin(), reader.cells().end());
  cells.resize(table.names().size() - packed);
  if (parts.size() == packed) cells.insert(cells.end(), parts.begin(), parts.end());
  table.add_row(cells, reader.line());
}

}  // namespace

Table parse_table(std::string bytes, const std::string& source, Warnings& warnings,
                  const TableOptions& options) {
  const std::string decoded = decode_text(std::move(bytes), source, warnings, options.encoding);
  std::string_view text = decoded;
  const std::optional<char> declared = take_declared_delimiter(text);
  const char delimiter = declared ? *declared : detect_delimiter(text);
  const std::vector<TextRecord> sample = sample_records(text, delimiter);
  Header header = read_header(sample, options.columns, source, warnings);
  const TextRecord& header_record = sample[header.record];
  // In a file of commas, a surplus cell is more likely half of a number.
  if (delimiter != ',' && has_row_numbers(std::span(sample).subspan(header.record + 1), header_record)) {
    header.names.insert(header.names.begin(), "");
  }
  const Index width =
      std::max(std::ssize(header.names), delimiter == ',' ? 0 : std::ssize(header_record.cells));
  const std::vector<std::string> packed = packed_names(header.names.front());
  header.names.insert(header.names.end(), packed.begin(), packed.end());

  Table table(source, std::move(header.names), origin_of(delimiter));
  RecordReader reader(text, delimiter);
  std::vector<std::string> gaps;
  Index last_line = 0;
  while (reader.next()) {
    if (reader.line() <= header_record.line) continue;
    if (width == 1 && last_line > 0 && reader.line() > last_line + 1)
      gaps.push_back(fmt::format("line {}", last_line + 1));
    last_line = reader.line();
    check_record(reader, delimiter, width, source);
    if (packed.empty()) {
      table.add_row(reader.cells(), reader.line());
    } else {
      add_unpacked_row(reader, packed.size(), table);
    }
  }
  // In one column, a missing value looks like an empty row. A gap after every row is only double spacing.
  if (!gaps.empty() && std::ssize(gaps) < table.rows() - 1)
    warnings.push_back(
        fmt::format("{}: empty lines within the column are left out, from {}", source, list_names(gaps)));
  if (table.rows() == 0) throw InputError(fmt::format("{}: the table has a header but no rows", source));
  return table;
}

}  // namespace lamina::io
