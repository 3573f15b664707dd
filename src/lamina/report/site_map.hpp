#pragma once

// Internal: the part of the plane that the report of a fit to points shows.

#include <optional>
#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"
#include "lamina/report/map_frame.hpp"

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

  /// The centres of the cells near the sites, in the coordinates of the fit.
  [[nodiscard]] Functionals cell_centres() const;
  /// For the frame, given a value for each of those.
  [[nodiscard]] Raster raster(std::span<const double> values) const;

 private:
  /// What y is multiplied by.
  double stretch_;
  std::vector<Point> places_;
  Grid grid_;
  std::vector<Index> cells_;
  MapFrame frame_;
};

}  // namespace lamina::report
