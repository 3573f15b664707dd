#include "lamina/io/vector/region_writer.hpp"

#include <cmath>
#include <set>

#include "lamina/core/table/number.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/geo/region_geometry.hpp"
#include "lamina/io/vector/geopackage.hpp"

namespace lamina::io {
namespace {

/// A column stays one of numbers only if its file stored them so; codes such as 01001 stay text.
OGRFieldType type_of(const Table& table, Index column) {
  OGRFieldType type = OFTInteger64;
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string_view text = table.text(row, column);
    if (text.empty()) continue;
    if (!table.is_marked_number(row, column)) return OFTString;
    if (text.find_first_not_of("-0123456789") != std::string_view::npos || text.size() > 18) type = OFTReal;
  }
  return type;
}

/// The columns to copy: all but one that repeats the ids under the name `id`.
std::vector<Index> own_columns(const RegionRows& rows) {
  std::vector<Index> columns;
  for (Index column = 0; rows.attributes != nullptr && column < rows.attributes->columns(); ++column) {
    bool repeats = fold_case(rows.attributes->names()[column]) == "id";
    for (Index row = 0; repeats && row < std::ssize(rows.ids); ++row)
      repeats = rows.attributes->text(row, column) == rows.ids[row];
    if (!repeats) columns.push_back(column);
  }
  return columns;
}

}  // namespace

void write_regions(const std::filesystem::path& path, const std::string& crs_wkt, const RegionRows& rows) {
  const GdalGuard guard;
  GeoPackageOutput file(path);
  file.create(path.stem().c_str(), wkbMultiPolygon, crs_wkt);
  // GeoPackage keeps the first two for itself, and ignores case.
  std::set<std::string> taken{"fid", "geom", "id"};
  for (const NumberField& result : rows.results) taken.insert(fold_case(result.name));
  file.add_field("id", OFTString);
  const std::vector<Index> columns = own_columns(rows);
  for (const Index column : columns) {
    std::string name = rows.attributes->names()[column];
    while (name.empty() || !taken.insert(fold_case(name)).second) name.insert(0, "input_");
    file.add_field(name, type_of(*rows.attributes, column));
  }
  for (const NumberField& result : rows.results) file.add_field(result.name, OFTReal);

  for (Index row = 0; row < std::ssize(rows.regions); ++row) {
    const FeatureHandle feature(OGR_F_Create(OGR_L_GetLayerDefn(file.layer)));
    int field = 0;
    OGR_F_SetFieldString(feature.get(), field++, rows.ids[row].c_str());
    for (const Index column : columns) {
      const std::string text(rows.attributes->text(row, column));
      if (!text.empty()) OGR_F_SetFieldString(feature.get(), field, text.c_str());
      ++field;
    }
    for (const NumberField& result : rows.results) {
      if (!std::isnan(result.values[row])) OGR_F_SetFieldDouble(feature.get(), field, result.values[row]);
      ++field;
    }
    if (!rows.regions[row].parts.empty())
      OGR_F_SetGeometryDirectly(feature.get(),
                                OGR_G_ForceToMultiPolygon(region_to_gdal(rows.regions[row]).release()));
    file.check(guard, OGR_L_CreateFeature(file.layer, feature.get()) == OGRERR_NONE);
  }
  file.close();
}

}  // namespace lamina::io
