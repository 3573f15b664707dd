#include "lamina/io/vector/region_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/geo/region_geometry.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/table/table_file.hpp"
#include "lamina/io/vector/json_text.hpp"
#include "lamina/io/vector/kml_regions.hpp"
#include "lamina/io/vector/layer_attributes.hpp"
#include "lamina/io/vector/wkt_regions.hpp"

namespace lamina::io {
namespace {

SourceSystem stated_system(const OpenLayer& open, const std::string& source) {
  SourceSystem system{.degrees_by_default = open.driver == "TopoJSON", .file = source};
  OGRSpatialReferenceH stated = OGR_L_GetSpatialRef(open.layer);
  const char* name = stated != nullptr ? OSRGetName(stated) : nullptr;
  // A GeoPackage marks the lack of a system with one that is named so.
  if (name != nullptr && !fold_case(name).starts_with("undefined")) system.definition = to_wkt(stated);
  return system;
}

/// Holds the regions of a file to the limits as they come.
struct RegionTally {
  std::string source;
  Index most_vertices = 0;
  Index regions = 0;
  Index vertices = 0;

  void check(Index count, Index limit, std::string_view what, std::string_view remedy) const {
    if (count > limit)
      throw LimitError(fmt::format("{}: more than {} {}, the limit; {}", source, limit, what, remedy));
  }

  /// `declared` is how many regions the file says it has.
  void add(const Region& region, Index declared) {
    ++regions;
    const std::vector<Point> points = vertices_of({&region, 1});
    const auto finite = [](const Point& point) { return std::isfinite(point.x) && std::isfinite(point.y); };
    if (!std::all_of(points.begin(), points.end(), finite)) {
      throw InputError(
          fmt::format("{}, feature {}: a coordinate is not finite; mend or remove it", source, regions));
    }
    vertices += std::ssize(points);
    check(std::max(declared, regions), limits::regions, "regions", "map a part at a time");
    check(vertices, most_vertices, "vertices",
          most_vertices < limits::vertices ? "simplify the outlines, or allow more memory"
                                           : "simplify the outlines");
  }
};

void pass_on_gdal_warnings(const GdalGuard& guard, const std::string& source, Warnings& warnings) {
  // Numbers that are read again as written, a newer GeoPackage, and slowness.
  constexpr std::array harmless{"parsed incompletely", "only be partially supported", "more than 100 parts"};
  std::vector<std::string> texts;
  for (std::string text : guard.warnings()) {
    const auto says = [&](const char* words) { return text.find(words) != std::string::npos; };
    if (std::ranges::any_of(harmless, says)) continue;
    std::ranges::replace(text, '\n', ' ');
    texts.push_back(std::move(text));
  }
  if (!texts.empty()) warnings.push_back(fmt::format("{}: GDAL warns: {}", source, list_names(texts, 3)));
}

RegionLayer read_with_gdal(const RegionSource& source, GdalGuard& guard, RegionTally& tally,
                           Warnings& warnings) {
  const OpenLayer open = open_layer(source, guard, warnings);
  RegionLayer file{.system = stated_system(open, source.name)};
  if (guard.failed())
    warnings.push_back(fmt::format("{}: part of it is ignored: {}", source.name, guard.last_error()));
  guard.clear();

  const Index declared = OGR_L_GetFeatureCount(open.layer, FALSE);
  std::optional<AttributeReader> attributes;
  while (const FeatureHandle feature{OGR_L_GetNextFeature(open.layer)}) {
    if (guard.failed()) break;
    if (!attributes) attributes.emplace(source, open, feature.get());
    attributes->add(feature.get());
    OGRGeometryH geometry = OGR_F_GetGeometryRef(feature.get());
    file.has_geometry.push_back(geometry != nullptr && OGR_G_IsEmpty(geometry) == 0);
    Region& region = file.regions.emplace_back();
    if (geometry != nullptr) append_polygons(geometry, region);
    tally.add(region, declared);
  }
  const bool counts_features = open.driver == "FlatGeobuf" || open.driver == "OpenFileGDB";
  if (guard.failed() || (counts_features && tally.regions < declared)) {
    throw InputError(fmt::format("{}, feature {}: the file is damaged or cut short ({}); export it again",
                                 source.name, tally.regions + 1, guard.last_error()));
  }
  if (attributes) file.attributes = attributes->finish(warnings);
  return file;
}

}  // namespace

RegionLayer read_region_file(const std::filesystem::path& path, const std::string& layer, Warnings& warnings,
                             Index most_vertices, const std::string& encoding) {
  GdalGuard guard;
  const GdalOption no_remote_files("CPL_VSIL_CURL_ALLOWED_FILENAME", "none");
  RegionSource source = find_regions(path, layer);
  source.encoding = encoding;
  source.most_bytes = most_vertices * Index{sizeof(Point)};
  RegionTally tally{source.name, most_vertices};
  constexpr std::array tables{".csv", ".tsv", ".txt", ".xlsx"};
  RegionLayer file;
  if (source.extension == ".kml" ||
      (std::ranges::count(tables, source.extension) > 0 && !is_json(source.file))) {
    const TableOptions options{.sheet = source.extension == ".xlsx" ? layer : "", .encoding = encoding};
    file = source.extension == ".kml" ? read_kml(source, warnings)
                                      : regions_of_table(read_table(path, warnings, options));
    for (const Region& region : file.regions) tally.add(region, 0);
  } else {
    file = read_with_gdal(source, guard, tally, warnings);
  }
  if (tally.vertices == 0)
    throw InputError(fmt::format("{}: it holds no polygons; a map needs regions with an area", source.name));
  pass_on_gdal_warnings(guard, source.name, warnings);
  return file;
}

Index most_vertices(const Context& context) {
  // Rings grow by doubling.
  return std::min(limits::vertices, context.memory_limit() / Index{2 * sizeof(Point)});
}

RegionLayer read_regions(const Context& context, const std::filesystem::path& path, const std::string& layer,
                         const std::string& encoding) {
  const Stage stage(context, "read");
  // Reading takes a few times the size of the file: parsed, projected and checked copies.
  context.require_memory(2 * bytes_on_disk(path), "reading " + path.string(),
                         "simplify the outlines, or allow more memory");
  Warnings warnings;
  RegionLayer regions = read_region_file(path, layer, warnings, most_vertices(context), encoding);
  regions.attributes.notes = std::move(warnings);
  return regions;
}

}  // namespace lamina::io
