#pragma once

// Internal: the part of the plane that the report of a fit to points shows.

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"
#include "lamina/report/draw/map_frame.hpp"

namespace lamina::report {

/// Sites in a frame, and the cells near them. Without a unit of length, a long and thin box is stretched.
class SiteMap {
 public:
  /// `sites` has x and y for each. Throws InputError unless they span both.
  SiteMap(const Context& context, std::span<const double> sites, std::optional<double> metres_per_unit);

  [[nodiscard]] const MapFrame& frame() const { return frame_; }
  /// The sites, where the frame has them.
  [[nodiscard]] const std::vector<Point>& places() const { return places_; }
  [[nodiscard]] bool is_stretched() const { return stretch_ != 1; }

  /// A raster for the frame, of the cells near the sites. `evaluate` is given the centres of every `step`th
  /// row and column, in the coordinates of the fit, and the cells between are interpolated.
  [[nodiscard]] Raster sample(Index step,
                              const std::function<std::vector<double>(const Functionals&)>& evaluate) const;

 private:
  /// What y is multiplied by.
  double stretch_;
  std::vector<Point> places_;
  Grid grid_;
  std::vector<Index> cells_;
  MapFrame frame_;
};

}  // namespace lamina::report
