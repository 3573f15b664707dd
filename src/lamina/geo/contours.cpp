#include "lamina/geo/contours.hpp"

#include <fmt/format.h>
#include <gdal_alg.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/geo/gdal_support.hpp"
#include "lamina/quadrature/window.hpp"

namespace lamina {
namespace {

bool is_resolved_range(double low, double high) {
  const double width = high - low;
  return std::isfinite(width) && width > 1e-300 && width > 1e-10 * std::max(std::abs(low), std::abs(high));
}

void require_traced(const GdalGuard& guard, bool succeeded) {
  if (!succeeded) throw OutputError("cannot trace contours: " + guard.last_error());
}

/// A dataset that reads the raster's own memory.
DatasetHandle view_of_raster(const GdalGuard& guard, Raster& raster) {
  const Grid& grid = raster.grid;
  DatasetHandle view(GDALCreate(GDALGetDriverByName("MEM"), "", static_cast<int>(grid.columns),
                                static_cast<int>(grid.rows), 0, GDT_Float64, nullptr));
  require_traced(guard, view != nullptr);
  const std::string pointer = fmt::format("DATAPOINTER={}", static_cast<void*>(raster.values.data()));
  const std::array<const char*, 2> options{pointer.c_str(), nullptr};
  require_traced(guard, GDALAddBand(view.get(), GDT_Float64, options.data()) == CE_None);
  std::array transform{grid.left, grid.cell, 0.0, grid.top, 0.0, -grid.cell};
  GDALSetGeoTransform(view.get(), transform.data());
  return view;
}

/// `levels` ascend.
std::vector<Contour> trace_with_gdal(Raster& raster, std::span<const double> levels) {
  const GdalGuard guard;
  const DatasetHandle view = view_of_raster(guard, raster);
  // From 3.11, one driver holds both rasters and features in memory.
  const char* driver = GDAL_VERSION_NUM < GDAL_COMPUTE_VERSION(3, 11, 0) ? "Memory" : "MEM";
  const DatasetHandle store(GDALCreate(GDALGetDriverByName(driver), "", 0, 0, 0, GDT_Unknown, nullptr));
  require_traced(guard, store != nullptr);
  OGRLayerH layer = GDALDatasetCreateLayer(store.get(), "lines", nullptr, wkbLineString, nullptr);
  const FieldHandle field(OGR_Fld_Create("level", OFTReal));
  require_traced(guard, layer != nullptr && OGR_L_CreateField(layer, field.get(), FALSE) == OGRERR_NONE);

  std::string fixed = "FIXED_LEVELS=";
  for (const double level : levels) fixed += fmt::format("{},", level);
  fixed.pop_back();
  const std::array<const char*, 3> options{fixed.c_str(), "ELEV_FIELD=0", nullptr};
  require_traced(guard, GDALContourGenerateEx(GDALGetRasterBand(view.get(), 1), layer, options.data(),
                                              nullptr, nullptr) == CE_None);

  std::vector<Contour> contours;
  OGR_L_ResetReading(layer);
  while (const FeatureHandle feature{OGR_L_GetNextFeature(layer)}) {
    OGRGeometryH line = OGR_F_GetGeometryRef(feature.get());
    std::vector<Point> points(OGR_G_GetPointCount(line));
    if (points.size() < 2) continue;
    OGR_G_GetPoints(line, &points[0].x, sizeof(Point), &points[0].y, sizeof(Point), nullptr, 0);
    contours.push_back({OGR_F_GetFieldAsDouble(feature.get(), 0), std::move(points)});
  }
  return contours;
}

}  // namespace

std::vector<double> round_levels(double low, double high, int intervals) {
  if (!is_resolved_range(low, high)) return {};
  const double rough = (high - low) / std::max(intervals, 1);
  const double exponent = std::floor(std::log10(rough));
  const double leading = rough / std::pow(10.0, exponent);
  const double digit = leading < 1.5 ? 1 : leading < 3.2 ? 2 : leading < 7.1 ? 5 : 10;
  // Dividing by a whole power of ten gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
  const double power = std::pow(10.0, std::abs(exponent));
  const auto multiple = [&](double k) { return exponent < 0 ? k * digit / power : k * digit * power; };
  const auto first = static_cast<Index>(std::ceil(low / multiple(1) - 1e-9));
  const auto last = static_cast<Index>(std::floor(high / multiple(1) + 1e-9));
  std::vector<double> levels;
  for (Index k = first; k <= last; ++k) levels.push_back(multiple(static_cast<double>(k)));
  return levels;
}

std::vector<Contour> trace_contours(const Raster& raster, std::span<const double> levels,
                                    const ContourOptions& options) {
  if (raster.grid.size() == 0) return {};
  Raster sample = thinned(raster, options.longest_side);
  double low = std::numeric_limits<double>::infinity();
  double high = -low;
  for (const double value : sample.values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (!is_resolved_range(low, high)) return {};

  // GDAL takes a value within 1e-6 of a level to lie on it, whatever the units. A power of two brings the
  // largest value to about 1e9, and is undone exactly.
  const int shift = std::min(30 - std::ilogb(std::max(std::abs(low), std::abs(high))), 1000);
  const double factor = std::ldexp(1.0, shift);
  std::vector<double> crossed;
  for (const double level : levels) {
    if (level > low && level < high) crossed.push_back(level * factor);
  }
  if (crossed.empty()) return {};
  std::ranges::sort(crossed);
  crossed.erase(std::unique(crossed.begin(), crossed.end()), crossed.end());
  for (double& value : sample.values) value *= factor;

  std::vector<Contour> contours = trace_with_gdal(sample, crossed);
  for (Contour& contour : contours) {
    const auto distance = [&](double level) { return std::abs(level - contour.level); };
    contour.level = std::ranges::min(crossed, {}, distance) / factor;
  }
  return contours;
}

}  // namespace lamina
