#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "lamina/quadrature/region.hpp"
#include "lamina/surface/surface_fit.hpp"

namespace lamina {

/// The ground that a source region and a target share.
struct Piece {
  Index source = 0;
  Index target = 0;
  /// Absent if that is the whole source.
  std::optional<Region> part;
};

/// For each node of `cells`, the mean of a density over the ground that its functional's region has in its
/// cell; NaN counts as 0.
using GroundDensity =
    std::function<std::vector<double>(const Functionals& cells, std::span<const Region* const> regions)>;

struct OntoOptions {
  /// Whether a target gets the sum of what falls in it, rather than the average.
  bool totals = false;
  /// The area or the people of each source, so that it holds its size times its fitted mean. Empty for areas.
  std::vector<double> sizes;
  /// What the means were weighted by. A cell that the edge of a target cuts is divided by the product of
  /// these, or without any by area. Each is called at most once, on the constructor's thread.
  std::vector<GroundDensity> densities;
};

/// Areal interpolation: carries fits to region means onto other polygons. Each piece takes its share of every
/// node of its source, so targets that tile the sources keep their total.
///
/// Sources that repeat one polygon count once in an average, and with their sizes added in a total.
class OntoPlan {
 public:
  /// For `fit` and all others on its plan, which was made from the region_means of `sources`. Time and memory
  /// follow the nodes that the pieces cover. Throws InputError if the arguments do not belong together.
  OntoPlan(const SurfaceFit& fit, std::span<const Region> sources, std::span<const Piece> pieces,
           Index targets, const OntoOptions& options = {});

  /// For each target, the area of its pieces.
  [[nodiscard]] const std::vector<double>& covered_areas() const;
  /// For each target; NaN if it has no piece, or if its average is over nobody. These three throw InputError
  /// for a fit on another plan.
  [[nodiscard]] std::vector<double> values(const SurfaceFit& fit) const;
  /// The posterior standard deviations of those.
  [[nodiscard]] std::vector<double> standard_errors(const SurfaceFit& fit) const;
  /// The sum of size times mean over the parts of the sources that lie in no target. Where targets overlap
  /// each other within a cell, it may miss some of that cell.
  [[nodiscard]] double left_over(const SurfaceFit& fit) const;
  /// The share of the sources' size that lies there.
  [[nodiscard]] double left_over_share() const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace lamina
