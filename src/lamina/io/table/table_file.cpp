#include "lamina/io/table/table_file.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/table/table_sheet.hpp"

namespace lamina::io {

Table read_table(const std::filesystem::path& path, Warnings& warnings) {
  const std::string extension = fold_case(path.extension().string());
  for (const char* regions : {".geojson", ".topojson", ".shp", ".gpkg", ".fgb"}) {
    if (extension == regions)
      throw InputError(
          path.string() +
          ": this is a file of shapes, not a table; give polygons to lamina map, or export a CSV file");
  }
  std::string bytes = read_bytes(path);
  if (bytes.starts_with("PK\3\4")) return read_sheet(path, warnings);
  return parse_table(std::move(bytes), path.string(), warnings);
}

Table read_table(const Context& context, const std::filesystem::path& path) {
  const Stage stage(context, "read");
  // Reading takes a few times the size of the file: its bytes, its cells and their numbers.
  context.require_memory(3 * bytes_on_disk(path), "reading " + path.string(),
                         "remove the columns that are not needed, or allow more memory");
  Warnings warnings;
  Table table = read_table(path, warnings);
  table.notes = std::move(warnings);
  return table;
}

}  // namespace lamina::io
