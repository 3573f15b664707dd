#include "lamina/io/vector/wkt_regions.hpp"

#include <fmt/format.h>

#include "lamina/core/error.hpp"
#include "lamina/core/table/number.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/geo/region_geometry.hpp"

namespace lamina::io {
namespace {

struct WktCell {
  /// The EPSG code, if the cell has one.
  std::string_view code;
  std::string_view shape;
};

WktCell split_wkt_cell(std::string_view cell) {
  constexpr std::string_view prefix = "SRID=";
  const std::string_view text = trim(cell);
  const std::size_t end = text.find(';');
  if (!text.starts_with(prefix) || end == std::string_view::npos) return {"", text};
  return {text.substr(prefix.size(), end - prefix.size()), trim(text.substr(end + 1))};
}

/// The first cell that holds a polygon.
std::pair<Index, Index> find_polygon(const Table& table) {
  for (Index row = 0; row < table.rows(); ++row) {
    for (Index column = 0; column < table.columns(); ++column) {
      const std::string_view shape = split_wkt_cell(table.text(row, column)).shape;
      const std::size_t bracket = shape.find('(');
      if (bracket == std::string_view::npos || !trim(shape.substr(bracket + 1)).starts_with('(')) continue;
      if (fold_case(shape.substr(0, bracket)).find("polygon") != std::string::npos) return {row, column};
    }
  }
  throw InputError(
      fmt::format("{}: a table cannot be read as regions without a column of polygons in WKT; join it to "
                  "polygons with `table`, or give points to lamina fit",
                  table.source()));
}

Table without_column(const Table& table, Index column) {
  std::vector<std::string> names = table.names();
  names.erase(names.begin() + column);
  Table rest(table.source(), std::move(names), table.origin());
  std::vector<std::string_view> cells(rest.columns());
  const auto from = [&](Index k) { return k < column ? k : k + 1; };
  for (Index row = 0; row < table.rows(); ++row) {
    for (Index k = 0; k < rest.columns(); ++k) cells[k] = table.text(row, from(k));
    rest.add_row(cells, table.position(row));
    for (Index k = 0; k < rest.columns(); ++k) {
      if (table.is_marked_number(row, from(k))) rest.mark_number(row, k);
    }
  }
  return rest;
}

/// Null unless all of the text is a geometry.
GeometryHandle parse_wkt(std::string text) {
  char* at = text.data();
  OGRGeometryH parsed = nullptr;
  OGR_G_CreateFromWkt(&at, nullptr, &parsed);
  GeometryHandle geometry(parsed);
  if (!trim(at).empty()) geometry.reset();
  return geometry;
}

}  // namespace

RegionLayer regions_of_table(const Table& table) {
  const auto [first, column] = find_polygon(table);
  const std::string_view code = split_wkt_cell(table.text(first, column)).code;
  RegionLayer file{.system = {.degrees_by_default = true, .file = table.source()}};
  if (!code.empty()) file.system.definition = fmt::format("EPSG:{}", code);
  file.attributes = without_column(table, column);
  for (Index row = 0; row < table.rows(); ++row) {
    const WktCell cell = split_wkt_cell(table.text(row, column));
    const GeometryHandle geometry = parse_wkt(std::string(cell.shape));
    if (!is_missing(cell.shape) && (!geometry || cell.code != code)) {
      throw InputError(fmt::format(
          "{}, {}: {}; export the file again", table.source(), table.place(row),
          geometry ? "its SRID is not that of the first polygon"
                   : in_quotes(cell.shape) +
                         " is not a whole shape in WKT, as happens when a spreadsheet cuts a long cell"));
    }
    file.has_geometry.push_back(geometry && OGR_G_IsEmpty(geometry.get()) == 0);
    Region& region = file.regions.emplace_back();
    if (geometry) append_polygons(geometry.get(), region);
  }
  return file;
}

}  // namespace lamina::io
