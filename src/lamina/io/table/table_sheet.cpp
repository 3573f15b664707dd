#include "lamina/io/table/table_sheet.hpp"

#include <fmt/core.h>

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

Table sheet_table(std::span<const TextRecord> records, const std::string& source, Warnings& warnings) {
  Header header =
      read_header(records.first(std::min<Index>(std::ssize(records), sampled_records)), source, warnings);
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
  return table;
}

}  // namespace

Table read_sheet(const std::filesystem::path& path, Warnings& warnings) {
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
  const int sheets = GDALDatasetGetLayerCount(book.get());
  for (int i = 0; i < sheets; ++i) {
    OGRLayerH sheet = GDALDatasetGetLayer(book.get(), i);
    const std::vector<TextRecord> records = sheet_records(sheet);
    if (guard.failed())
      throw InputError(fmt::format("{}: damaged ({}); save it again", source, guard.last_error()));
    if (!holds_data(records)) continue;
    if (sheets > 1) {
      warnings.push_back(fmt::format("{}: of its {} sheets only {} is read; to use another, put it first",
                                     source, sheets, in_quotes(OGR_L_GetName(sheet))));
    }
    return sheet_table(records, source, warnings);
  }
  throw InputError(fmt::format("{}: no sheet holds a table; one needs a header and rows of numbers", source));
}

}  // namespace lamina::io
