#include "lamina/io/table/table_sheet.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "lamina/core/error.hpp"
#include "lamina/core/table/number.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/table/table_layout.hpp"

namespace lamina::io {
namespace {

std::vector<TextRecord> sheet_records(OGRLayerH sheet) {
  std::vector<TextRecord> records;
  while (const FeatureHandle row{OGR_L_GetNextFeature(sheet)}) {
    TextRecord record{.line = OGR_F_GetFID(row.get())};
    for (int i = 0; i < OGR_F_GetFieldCount(row.get()); ++i) {
      record.cells.emplace_back(trim(OGR_F_GetFieldAsString(row.get(), i)));
    }
    const auto filled = [](const std::string& cell) { return !cell.empty(); };
    if (std::any_of(record.cells.begin(), record.cells.end(), filled)) records.push_back(std::move(record));
  }
  return records;
}

/// Whether a row below the first has a number, which a cover sheet's do not.
bool holds_data(std::span<const TextRecord> records) {
  return records.size() > 1 && std::any_of(records.begin() + 1, records.end(), has_number);
}

std::span<const TextRecord> sheet_sample(std::span<const TextRecord> records) {
  return records.first(std::min<Index>(std::ssize(records), sampled_records));
}

Table sheet_table(std::span<const TextRecord> records, std::span<const std::string> wanted,
                  const std::string& source, Warnings& warnings) {
  Header header = read_header(sheet_sample(records), wanted, source, warnings);
  Table table(source, std::move(header.names), TableOrigin::sheet);
  for (const TextRecord& record : records.subspan(header.record + 1)) {
    const std::vector<std::string_view> cells(record.cells.begin(), record.cells.end());
    table.add_row(cells, record.line);
    for (Index column = 0; column < table.columns(); ++column) {
      // A workbook stores numbers with a decimal point, whatever its language.
      if (read_plain_number(table.text(table.rows() - 1, column)))
        table.mark_number(table.rows() - 1, column);
    }
  }
  if (table.rows() == 0) throw InputError(fmt::format("{}: the sheet has a header but no rows", source));
  return table;
}

struct ChosenSheet {
  std::string name;
  std::vector<TextRecord> records;
  /// The names of all sheets, in quotes.
  std::vector<std::string> all;
};

ChosenSheet choose_sheet(GDALDatasetH book, const TableOptions& options) {
  ChosenSheet chosen;
  Index most = -1;
  for (int i = 0; i < GDALDatasetGetLayerCount(book); ++i) {
    OGRLayerH sheet = GDALDatasetGetLayer(book, i);
    const std::string name = OGR_L_GetName(sheet);
    chosen.all.push_back(in_quotes(name));
    const bool named = fold_case(trim(name)) == fold_case(trim(options.sheet));
    if (options.sheet.empty() ? most == std::ssize(options.columns) : !named) continue;
    std::vector<TextRecord> records = sheet_records(sheet);
    const Index found = columns_found(sheet_sample(records), options.columns);
    if (found <= most || !(named || holds_data(records))) continue;
    most = found;
    chosen.name = name;
    chosen.records = std::move(records);
  }
  return chosen;
}

}  // namespace

Table read_sheet(const std::filesystem::path& path, const TableOptions& options, Warnings& warnings) {
  const std::string source = path.string();
  const GdalGuard guard;
  const GdalOption no_header("OGR_XLSX_HEADERS", "DISABLE");
  const GdalOption as_text("OGR_XLSX_FIELD_TYPES", "STRING");
  const std::array<const char*, 2> drivers{"XLSX", nullptr};
  const DatasetHandle book(
      GDALOpenEx(local_file(path).c_str(), GDAL_OF_VECTOR, drivers.data(), nullptr, nullptr));
  if (!book) {
    throw InputError(fmt::format(
        "{}: an archive, but no sound workbook named .xlsx; save the table as CSV or xlsx", source));
  }
  const ChosenSheet sheet = choose_sheet(book.get(), options);
  if (guard.failed())
    throw InputError(fmt::format("{}: damaged ({}); save it again", source, guard.last_error()));
  if (sheet.name.empty() && !options.sheet.empty()) {
    throw InputError(fmt::format("{}: no sheet is named {}; give `sheet` one of: {}", source,
                                 in_quotes(options.sheet), list_names(sheet.all, 30)));
  }
  if (sheet.name.empty())
    throw InputError(
        fmt::format("{}: no sheet holds a table; one needs a header and rows of numbers", source));
  if (sheet.all.size() > 1 && options.sheet.empty()) {
    warnings.push_back(fmt::format("{}: of its {} sheets only {} is read; `sheet` chooses among {}", source,
                                   sheet.all.size(), in_quotes(sheet.name), list_names(sheet.all, 12)));
  }
  return sheet_table(sheet.records, options.columns, source, warnings);
}

}  // namespace lamina::io
