#include "lamina/geo/sampling/raster_view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "lamina/core/error.hpp"

namespace lamina {

RasterView::RasterView(const Context& context, const RasterSource& source, const WorkingSystem& system,
                       Warnings& warnings)
    : source_(source), warnings_(warnings), cache_(context.memory_limit() / 8) {
  pass_on_warnings();
  const GdalGuard guard;
  if (std::array<double, 6> forward = source.transform;
      GDALInvGeoTransform(forward.data(), inverse_.data()) == 0) {
    throw InputError(fmt::format(
        "{}: it does not say where its cells lie; give a georeferenced, regular raster", source.name));
  }
  const SystemHandle own = make_system(source.system);
  const SystemHandle working = make_system(system.wkt);
  if (!own || !working) {
    warnings.push_back(
        fmt::format("{}: {} no coordinate system, so the raster is taken to be in the working coordinates",
                    source.name, own ? "the regions have" : "it states"));
    return;
  }
  if (OSRIsSame(own.get(), working.get()) != 0) return;
  from_working_.reset(OCTNewCoordinateTransformation(working.get(), own.get()));
  if (!from_working_) {
    throw InputError(fmt::format("{}: no way is known from its coordinate system to {}; reproject it",
                                 source.name, system.label));
  }
  if (OSRIsGeographic(own.get()) != 0 && inverse_[2] == 0 && inverse_[4] == 0)
    columns_per_turn_ = std::abs(inverse_[1]) * 2 * std::numbers::pi / OSRGetAngularUnits(own.get(), nullptr);
}

std::vector<double> RasterView::read(Index band, const PixelWindow& window) const {
  const std::scoped_lock lock(reading_);
  std::vector<double> values = source_.read(band, window);
  pass_on_warnings();
  return values;
}

void RasterView::warn(const std::string& warning) const {
  const std::scoped_lock lock(reading_);
  if (std::ranges::find(warnings_, warning) == warnings_.end()) warnings_.push_back(warning);
}

void RasterView::pass_on_warnings() const {
  if (!source_.warnings) return;
  for (const std::string& warning : source_.warnings()) warn(warning);
}

void RasterView::to_pixels(std::span<Point> points) const {
  std::vector<double> x(points.size());
  std::vector<double> y(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    x[i] = points[i].x;
    y[i] = points[i].y;
  }
  if (from_working_) {
    const std::scoped_lock lock(projecting_);
    const GdalGuard guard;
    // A point that fails becomes infinite.
    OCTTransformEx(from_working_.get(), static_cast<int>(points.size()), x.data(), y.data(), nullptr,
                   nullptr);
  }
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = pixel_at({x[i], y[i]});
}

std::vector<double> RasterView::values_at(std::vector<Point> places) const {
  to_pixels(places);
  const auto width = static_cast<double>(extent().right);
  const auto height = static_cast<double>(extent().bottom);
  std::map<Index, std::vector<Index>> by_row;
  for (Index i = 0; i < std::ssize(places); ++i) {
    Point& pixel = places[i];
    if (const double turn = columns_per_turn(); turn > 0) pixel.x -= turn * std::floor(pixel.x / turn);
    if (pixel.x >= 0 && pixel.x < width && pixel.y >= 0 && pixel.y < height)
      by_row[static_cast<Index>(pixel.y)].push_back(i);
  }

  std::vector<double> values(places.size(), std::nan(""));
  const auto column_of = [&](Index i) { return static_cast<Index>(places[i].x); };
  for (const auto& [row, members] : by_row) {
    const auto [first, last] = std::ranges::minmax(members, {}, column_of);
    const std::vector<double> pixels = read(0, {column_of(first), row, column_of(last) + 1, row + 1});
    for (const Index i : members) values[i] = pixels[column_of(i) - column_of(first)];
  }
  return values;
}

void warn_of_further_bands(const RasterSource& source, Warnings& warnings) {
  if (source.bands.size() == 1) return;
  warnings.push_back(
      fmt::format("{}: it has {} bands, and only the first is read", source.name, source.bands.size()));
}

}  // namespace lamina
