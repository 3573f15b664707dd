#include "tests/benchmarks/voronoi_map.hpp"

#include <array>
#include <boost/polygon/voronoi.hpp>
#include <numbers>
#include <set>

#include "lamina/geo/region_geometry.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

constexpr double map_side = 1e6;
constexpr const char* map_system = "EPSG:5070";
using Site = boost::polygon::point_data<int>;

double true_surface(double x, double y) {
  return std::sin(29 * x / map_side) * std::cos(20 * y / map_side);
}

/// In whole metres, as the diagram wants them.
std::vector<Site> clustered_sites(Index count, unsigned seed) {
  const Index towns = 1 + count / 2000;
  const std::vector<double> town_numbers = testing::uniform_numbers(seed, 3 * towns);
  const std::vector<double> numbers = testing::uniform_numbers(seed + 1, 6 * count);
  std::set<std::pair<int, int>> taken;
  std::vector<Site> sites;
  for (Index i = 0; std::ssize(sites) < count; ++i) {
    Point place{numbers.at(2 * i), numbers.at(2 * i + 1)};
    if (i % 2 == 1) {
      const double* town = &town_numbers[i / 2 % towns * 3];
      const double radius = (0.2 + town[2]) * 0.03 / std::sqrt(towns) * std::sqrt(-2 * std::log(1 - place.x));
      const double angle = 2 * std::numbers::pi * place.y;
      place = {town[0] + radius * std::cos(angle), town[1] + radius * std::sin(angle)};
    }
    const std::pair metres(static_cast<int>(place.x * map_side), static_cast<int>(place.y * map_side));
    if (std::min(place.x, place.y) > 0 && std::max(place.x, place.y) < 1 && taken.insert(metres).second) {
      sites.emplace_back(metres.first, metres.second);
    }
  }
  return sites;
}

/// The part of a convex ring that is nearer to `own` than to `other`.
Ring nearer_part(const Ring& ring, Site own, Site other) {
  const auto lead = [&](Point p) {
    return (p.x - (own.x() + other.x()) / 2.0) * (own.x() - other.x()) +
           (p.y - (own.y() + other.y()) / 2.0) * (own.y() - other.y());
  };
  Ring part;
  for (std::size_t i = 0; i < ring.size(); ++i) {
    const Point a = ring[i];
    const Point b = ring[(i + 1) % ring.size()];
    if (lead(a) >= 0) part.push_back(a);
    if (lead(a) * lead(b) >= 0) continue;
    const double share = lead(a) / (lead(a) - lead(b));
    part.push_back({a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)});
  }
  return part;
}

}  // namespace

double write_voronoi_map(const std::filesystem::path& path, Index count, unsigned seed) {
  const std::vector<Site> sites = clustered_sites(count, seed);
  boost::polygon::voronoi_diagram<double> diagram;
  boost::polygon::construct_voronoi(sites.begin(), sites.end(), &diagram);
  const std::vector<double> noise = testing::uniform_numbers(seed + 2, count, -0.5, 0.5);

  const GdalGuard guard;
  const DatasetHandle file(
      GDALCreate(GDALGetDriverByName("FlatGeobuf"), path.c_str(), 0, 0, 0, GDT_Unknown, nullptr));
  OGRLayerH layer =
      GDALDatasetCreateLayer(file.get(), "cells", make_system(map_system).get(), wkbMultiPolygon, nullptr);
  for (const char* name : {"truth", "value", "people"})
    OGR_L_CreateField(layer, FieldHandle(OGR_Fld_Create(name, OFTReal)).get(), FALSE);
  std::vector<double> areas;
  for (const auto& cell : diagram.cells()) {
    const Site site = sites[cell.source_index()];
    Ring ring{{0, 0}, {map_side, 0}, {map_side, map_side}, {0, map_side}};
    const auto* edge = cell.incident_edge();
    do {
      ring = nearer_part(ring, site, sites[edge->twin()->cell()->source_index()]);
      edge = edge->next();
    } while (edge != cell.incident_edge());
    const Region region{{Polygon{ring, {}}}};
    areas.push_back(area(region));
    const double truth = true_surface(site.x(), site.y());
    const double value = truth + noise[cell.source_index()];
    const FeatureHandle feature(OGR_F_Create(OGR_L_GetLayerDefn(layer)));
    OGR_F_SetFieldDouble(feature.get(), 0, truth);
    OGR_F_SetFieldDouble(feature.get(), 1, value);
    OGR_F_SetFieldDouble(feature.get(), 2, std::round(500 * std::exp(value)));
    OGR_F_SetGeometryDirectly(feature.get(), region_to_gdal(region).release());
    if (OGR_L_CreateFeature(layer, feature.get()) != OGRERR_NONE)
      throw std::runtime_error(guard.last_error());
  }
  return std::ranges::max(areas) / std::ranges::min(areas);
}

void write_voronoi_covariate(const std::filesystem::path& path) {
  constexpr int side = 2000;
  constexpr double cell = map_side / side;
  std::vector<double> values;
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column)
      values.push_back(true_surface((column + 0.5) * cell, map_side - (row + 0.5) * cell));
  }
  const GdalGuard guard;
  const DatasetHandle file(
      GDALCreate(GDALGetDriverByName("GTiff"), path.c_str(), side, side, 1, GDT_Float32, nullptr));
  std::array<double, 6> transform{0, cell, 0, map_side, 0, -cell};
  GDALSetGeoTransform(file.get(), transform.data());
  GDALSetSpatialRef(file.get(), make_system(map_system).get());
  if (GDALRasterIO(GDALGetRasterBand(file.get(), 1), GF_Write, 0, 0, side, side, values.data(), side, side,
                   GDT_Float64, 0, 0) != CE_None)
    throw std::runtime_error(guard.last_error());
}

}  // namespace lamina::benchmarks
