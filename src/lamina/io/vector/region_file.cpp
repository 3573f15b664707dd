#include "lamina/io/vector/region_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/geo/region_geometry.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/table/text_encoding.hpp"
#include "lamina/io/vector/region_layer.hpp"

namespace lamina::io {
namespace {

/// Gathers the attributes of a layer's features in a table.
class AttributeReader {
 public:
  AttributeReader(const OpenLayer& open, OGRFeatureH first, const std::string& source) {
    std::vector<std::string> names;
    for (int i = 0; i < OGR_F_GetFieldCount(first); ++i) {
      OGRFieldDefnH field = OGR_F_GetFieldDefnRef(first, i);
      names.push_back(as_utf8(OGR_Fld_GetNameRef(field)));
      types_.push_back(OGR_Fld_GetType(field));
    }
    // GDAL keeps a GeoPackage's primary key, and GeoJSON's whole-number ids, apart from the fields.
    std::string id = OGR_L_GetFIDColumn(open.layer);
    if (id.empty() && open.driver == "GeoJSON" && OGR_F_GetFID(first) != 0) id = "id";
    if (!id.empty() && OGR_F_GetFieldIndex(first, id.c_str()) < 0) names.push_back(id);
    cells_.resize(names.size());
    table_ = Table(source, std::move(names), TableOrigin::layer);
  }

  void add(OGRFeatureH feature) {
    const int fields = static_cast<int>(types_.size());
    for (int i = 0; i < fields; ++i) cells_[i] = field_text(feature, i);
    if (cells_.size() > types_.size()) cells_.back() = std::to_string(OGR_F_GetFID(feature));
    const Index row = table_.rows();
    table_.add_row(std::vector<std::string_view>(cells_.begin(), cells_.end()), row + 1);
    for (int i = 0; i < fields; ++i) {
      if (types_[i] == OFTReal) table_.mark_number(row, i);
    }
  }

  Table finish(Warnings& warnings) {
    if (recoded_) warnings.push_back(table_.source() + ": text that is not UTF-8 is read as Windows-1252");
    return std::move(table_);
  }

 private:
  std::string field_text(OGRFeatureH feature, int field) {
    if (OGR_F_IsFieldSetAndNotNull(feature, field) == 0) return {};
    if (types_[field] != OFTReal) return as_utf8(trim(OGR_F_GetFieldAsString(feature, field)));
    const double value = OGR_F_GetFieldAsDouble(feature, field);
    return std::isnan(value) ? "" : fmt::format("{}", value);
  }

  std::string as_utf8(std::string_view text) {
    if (is_utf8(text)) return std::string(text);
    recoded_ = true;
    return from_windows_1252(text);
  }

  Table table_;
  std::vector<OGRFieldType> types_;
  std::vector<std::string> cells_;
  bool recoded_ = false;
};

SourceSystem stated_system(const OpenLayer& open, const std::string& source) {
  SourceSystem system{.degrees_by_default = open.driver == "TopoJSON", .file = source};
  OGRSpatialReferenceH stated = OGR_L_GetSpatialRef(open.layer);
  const char* name = stated != nullptr ? OSRGetName(stated) : nullptr;
  // A GeoPackage marks the lack of a system with one that is named so.
  if (name != nullptr && !fold_case(name).starts_with("undefined")) system.definition = to_wkt(stated);
  return system;
}

/// Throws InputError if a vertex is not finite.
Index count_vertices(const Region& region, const std::string& source, Index feature) {
  const std::vector<Point> points = vertices_of({&region, 1});
  const auto finite = [](const Point& point) { return std::isfinite(point.x) && std::isfinite(point.y); };
  if (!std::all_of(points.begin(), points.end(), finite)) {
    throw InputError(
        fmt::format("{}, feature {}: a coordinate is not finite; mend or remove it", source, feature));
  }
  return std::ssize(points);
}

void check_limit(Index count, Index limit, std::string_view what, std::string_view remedy,
                 const std::string& source) {
  if (count > limit)
    throw LimitError(fmt::format("{}: more than {} {}, the limit; {}", source, limit, what, remedy));
}

}  // namespace

RegionLayer read_region_file(const std::filesystem::path& path, const std::string& layer, Warnings& warnings,
                             Index most_vertices) {
  const std::string source = path.string();
  GdalGuard guard;
  const GdalOption no_remote_files("CPL_VSIL_CURL_ALLOWED_FILENAME", "none");
  const OpenLayer open = open_layer(path, layer, guard);
  RegionLayer file{.system = stated_system(open, source)};
  if (guard.failed())
    warnings.push_back(fmt::format("{}: part of it is ignored: {}", source, guard.last_error()));
  guard.clear();

  const Index declared = OGR_L_GetFeatureCount(open.layer, FALSE);
  std::optional<AttributeReader> attributes;
  Index vertices = 0;
  while (const FeatureHandle feature{OGR_L_GetNextFeature(open.layer)}) {
    if (guard.failed()) break;
    if (!attributes) attributes.emplace(open, feature.get(), source);
    attributes->add(feature.get());
    OGRGeometryH geometry = OGR_F_GetGeometryRef(feature.get());
    file.has_geometry.push_back(geometry != nullptr && OGR_G_IsEmpty(geometry) == 0);
    Region& region = file.regions.emplace_back();
    if (geometry != nullptr) append_polygons(geometry, region);
    const Index count = std::ssize(file.regions);
    vertices += count_vertices(region, source, count);
    check_limit(std::max(declared, count), limits::regions, "regions", "map a part at a time", source);
    check_limit(vertices, most_vertices, "vertices",
                most_vertices < limits::vertices ? "simplify the outlines, or allow more memory"
                                                 : "simplify the outlines",
                source);
  }
  if (guard.failed() || (open.driver == "FlatGeobuf" && std::ssize(file.regions) < declared)) {
    throw InputError(fmt::format("{}, feature {}: the file is damaged or cut short ({}); export it again",
                                 source, file.regions.size() + 1, guard.last_error()));
  }
  if (vertices == 0)
    throw InputError(fmt::format("{}: it holds no polygons; a map needs regions with an area", source));
  file.attributes = attributes->finish(warnings);
  return file;
}

Index most_vertices(const Context& context) {
  // Rings grow by doubling.
  return std::min(limits::vertices, context.memory_limit() / Index{2 * sizeof(Point)});
}

RegionLayer read_regions(const Context& context, const std::filesystem::path& path,
                         const std::string& layer) {
  const Stage stage(context, "read");
  // Reading takes a few times the size of the file: parsed, projected and checked copies.
  context.require_memory(2 * bytes_on_disk(path), "reading " + path.string(),
                         "simplify the outlines, or allow more memory");
  Warnings warnings;
  RegionLayer regions = read_region_file(path, layer, warnings, most_vertices(context));
  regions.attributes.notes = std::move(warnings);
  return regions;
}

}  // namespace lamina::io
