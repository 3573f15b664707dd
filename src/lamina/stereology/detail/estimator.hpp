#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "lamina/bspline/basis.hpp"
#include "lamina/stereology/unfold.hpp"

// What each method of unfolding supplies. Not part of the public interface.
namespace lamina {

/// The spheres' number density by radius, times the extent examined: sections_above() folds it into counts.
struct SphereIntensity {
  BSplineBasis basis;
  std::vector<double> coefficients;
  SmoothingSummary summary;
  std::vector<double> eigenvalues;
  std::optional<double> eigenvalue_cut;
  /// The counts that it expects in each bin.
  std::vector<double> refolded;
  /// The trace of the derivative of those by the counts, where the summary's edf is something else.
  std::optional<double> influence;
};

class SizeEstimator {
 public:
  virtual ~SizeEstimator() = default;
  /// The counts are valid. Several threads may call it at once.
  [[nodiscard]] virtual SphereIntensity estimate(std::span<const double> counts,
                                                 const SmoothingOptions& smoothing) const = 0;
};

/// In `options`, the method and `largest` are set; the edges are valid.
[[nodiscard]] std::unique_ptr<const SizeEstimator> make_emds_estimator(std::span<const double> edges,
                                                                       const UnfoldOptions& options);
[[nodiscard]] std::unique_ptr<const SizeEstimator> make_saltykov_estimator(std::span<const double> edges,
                                                                           const UnfoldOptions& options);
[[nodiscard]] std::unique_ptr<const SizeEstimator> make_spline_estimator(const Context& context,
                                                                         std::span<const double> edges,
                                                                         const UnfoldOptions& options);
[[nodiscard]] std::unique_ptr<const SizeEstimator> make_weighted_estimator(const Context& context,
                                                                           std::span<const double> edges,
                                                                           const UnfoldOptions& options);

}  // namespace lamina
