#pragma once

#include <span>
#include <vector>

#include "lamina/likelihood/split.hpp"
#include "lamina/surface/onto.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina {

/// What some targets get of one column. Limits are of 95% intervals; they and the errors are empty unless
/// asked for.
struct TargetCounts {
  std::vector<double> fits;
  std::vector<double> errors;
  std::vector<double> lower;
  std::vector<double> upper;
};

/// Carries splits onto the targets of some pieces. `sources` are the regions of the plan's rows. Targets that
/// tile a source keep its count to rounding. The densities are as in OntoOptions.
///
/// A target surely has the sources that lie within it, and at most those that it touches. Its share of the
/// difference is taken to be logit-normal, about the fit, with the posterior variance of the log density over
/// its pieces plus that of sampling. Pieces of different sources count as independent.
[[nodiscard]] std::vector<TargetCounts> split_onto(const std::shared_ptr<const SurfacePlan::State>& plan,
                                                   std::span<const Split> splits,
                                                   std::span<const Region> sources,
                                                   std::span<const Piece> pieces, Index targets,
                                                   bool with_errors,
                                                   std::span<const GroundDensity> densities = {});

}  // namespace lamina
