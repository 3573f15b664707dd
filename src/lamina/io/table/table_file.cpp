#include "lamina/io/table/table_file.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/table/table_sheet.hpp"

namespace lamina::io {
namespace {

Table read_all_rows(const std::filesystem::path& path, Warnings& warnings, TableOptions options) {
  for (const std::string& condition : options.where)
    options.columns.push_back(column_of_condition(condition));
  const std::string extension = fold_case(path.extension().string());
  for (const char* regions : {".geojson", ".topojson", ".shp", ".gpkg", ".fgb"}) {
    if (extension == regions)
      throw InputError(
          path.string() +
          ": this is a file of shapes, not a table; give polygons to lamina map, or export a CSV file");
  }
  std::string bytes = read_bytes(path);
  if (bytes.starts_with("PK\3\4")) return read_sheet(path, options, warnings);
  if (!options.sheet.empty())
    throw InputError(path.string() + ": this is no xlsx workbook, so it has no sheets; leave `sheet` out");
  return parse_table(std::move(bytes), path.string(), warnings, options);
}

}  // namespace

Table read_table(const std::filesystem::path& path, Warnings& warnings, const TableOptions& options) {
  Table table = read_all_rows(path, warnings, options);
  select_data(table, options, warnings);
  return table;
}

Table read_table(const Context& context, const std::filesystem::path& path, const TableOptions& options) {
  Table table = read_whole_table(context, path, options);
  select_data(table, options, table.notes);
  return table;
}

Table read_whole_table(const Context& context, const std::filesystem::path& path,
                       const TableOptions& options) {
  const Stage stage(context, "read");
  // Reading takes a few times the size of the file: its bytes, its cells and their numbers.
  context.require_memory(3 * bytes_on_disk(path), "reading " + path.string(),
                         "remove the columns that are not needed, or allow more memory");
  Warnings warnings;
  Table table = read_all_rows(path, warnings, options);
  table.notes = std::move(warnings);
  return table;
}

}  // namespace lamina::io
