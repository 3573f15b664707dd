#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/bspline/penalised_spline.hpp"
#include "lamina/constraints/constrained_fit.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/serial_context.hpp"
#include "lamina/smoothing/dense/dense_system.hpp"
#include "lamina/stereology/detail/estimator.hpp"
#include "lamina/stereology/detail/representers.hpp"
#include "lamina/stereology/detail/section_operator.hpp"

namespace lamina {
namespace {

/// N of the matched quadrature.
constexpr Index quadrature_steps = 80;
constexpr Index weighted_basis = 40;
constexpr Index most_basis = 500;

/// The least variance that a bin is given, in counts.
constexpr double least_variance = 0.15;
/// The share of the pilot's peak below which the penalty grows little stiffer.
constexpr double stiffness_floor = 0.02;

SplinePenalty penalty_of(const UnfoldOptions& options, Index bins) {
  SplinePenalty penalty{.derivative = options.order == 0 ? 2 : options.order};
  if (penalty.derivative != 2 && penalty.derivative != 3)
    throw InputError(fmt::format("the order is {}; this method penalises derivative 2 or 3", options.order));
  if (options.prior_shape) penalty.free_shapes = {options.prior_shape};
  if (const Index needed = penalty.derivative + std::ssize(penalty.free_shapes) + 1; bins < needed)
    throw InputError(fmt::format("{} bins are too few to smooth; give at least {}", bins, needed));
  if (options.basis > most_basis)
    throw LimitError(fmt::format("{} B-splines were asked for; give at most {}", options.basis, most_basis));
  return penalty;
}

double total_of(std::span<const double> counts) {
  return std::accumulate(counts.begin(), counts.end(), 0.0);
}

std::vector<double> scaled(std::span<const double> values, double factor) {
  std::vector<double> result(values.begin(), values.end());
  for (double& value : result) value *= factor;
  return result;
}

/// From a fit to the shares of the sections in each bin.
SphereIntensity intensity_of(const BSplineBasis& basis, std::span<const double> coefficients,
                             Solution solution, const DenseSystem& system, double total) {
  std::vector<double> eigenvalues = scaled(system.reduction().band().entries, system.lambda_unit());
  std::ranges::reverse(eigenvalues);
  // Rounding leaves those of a singular matrix on either side of 0.
  for (double& value : eigenvalues) value = std::max(value, 0.0);
  const double cut = static_cast<double>(system.size()) * solution.summary.lambda;
  return {basis, scaled(coefficients, total),   std::move(solution.summary), std::move(eigenvalues),
          cut,   scaled(solution.fitted, total)};
}

MatchedRepresenters spline_space(std::span<const double> edges, const UnfoldOptions& options) {
  const SplinePenalty penalty = penalty_of(options, std::ssize(edges) - 1);
  if (options.basis == 0)
    return match_representers(options.probe, edges, *options.largest, penalty, quadrature_steps);
  const BSplineBasis basis = BSplineBasis::uniform(edges.front(), *options.largest, options.basis);
  const SplineTerms terms = spline_terms(basis, penalty);
  return {basis, terms, observe_terms(section_matrix(options.probe, edges, basis), terms)};
}

class SplineEstimator final : public SizeEstimator {
 public:
  SplineEstimator(const Context& context, const MatchedRepresenters& space)
      : basis_(space.basis),
        spline_(space.terms, space.observed),
        smoother_(one_thread_of(context), spline_.problem(), DenseOptions{.eigensystem = true}) {}

  [[nodiscard]] SphereIntensity estimate(std::span<const double> counts,
                                         const SmoothingOptions& smoothing) const override {
    const double total = total_of(counts);
    Solution solution = smoother_.fit(scaled(counts, 1 / total), smoothing);
    const std::vector<double> coefficients = spline_.coefficients(solution);
    return intensity_of(basis_, coefficients, std::move(solution), smoother_.system(), total);
  }

 private:
  BSplineBasis basis_;
  PenalisedSpline spline_;
  DenseSmoother smoother_;
};

/// Where the sections crowd into a few bins, a criterion can choose a lambda at which rounding defeats the
/// bounds.
ConstrainedSolution fit_within_rounding(const DenseSmoother& smoother, std::span<const double> values,
                                        const SmoothingOptions& smoothing, const SplineConstraints& bounds) {
  try {
    return fit_constrained(smoother, values, smoothing, bounds);
  } catch (const ConditioningError&) {
    if (smoothing.lambda || smoothing.edf) throw;
  }
  const SmoothingSummary free = smoother.fit(values, smoothing).summary;
  for (double lambda = 4 * free.lambda;; lambda *= 4) {
    try {
      ConstrainedSolution found =
          fit_constrained(smoother, values, {.lambda = lambda, .sigma = smoothing.sigma}, bounds);
      found.solution.summary.warnings.push_back(
          fmt::format("lambda is raised from {:.3g} to {:.3g}, as rounding spoils the bounded fit below that",
                      free.lambda, lambda));
      return found;
    } catch (const ConditioningError&) {
      if (lambda > smoother.system().grid().lambdas.back()) throw;
    }
  }
}

class WeightedEstimator final : public SizeEstimator {
 public:
  WeightedEstimator(const Context& context, std::span<const double> edges, const UnfoldOptions& options)
      : context_(one_thread_of(context)),
        edges_(edges.begin(), edges.end()),
        penalty_(penalty_of(options, std::ssize(edges) - 1)),
        basis_(BSplineBasis::uniform(edges.front(), *options.largest,
                                     options.basis == 0 ? weighted_basis : options.basis)),
        design_(section_matrix(options.probe, edges, basis_)),
        even_spline_(basis_, design_, penalty_) {}

  [[nodiscard]] SphereIntensity estimate(std::span<const double> counts,
                                         const SmoothingOptions& smoothing) const override {
    const SphereIntensity pilot =
        fit(even_spline_, counts, local_means(counts), {.criterion = Criterion::gml});
    SmoothingOptions chosen = smoothing;
    if (chosen.criterion == Criterion::automatic) chosen.criterion = Criterion::gml;
    return fit(adapted_spline(pilot), counts, pilot.refolded, chosen);
  }

 private:
  /// A first guess at the expected counts: each bin's share of those in it and its neighbours.
  [[nodiscard]] std::vector<double> local_means(std::span<const double> counts) const {
    const Index bins = std::ssize(counts);
    const Index reach = 1 + bins / 30;
    std::vector<double> means(bins);
    for (Index i = 0; i < bins; ++i) {
      const Index first = std::max<Index>(0, i - reach);
      const Index end = std::min(bins, i + reach + 1);
      means[i] = total_of(counts.subspan(first, end - first)) * (edges_[i + 1] - edges_[i]) /
                 (edges_[end] - edges_[first]);
    }
    return means;
  }

  /// The penalty measures bending against the pilot's height, much as one on the density's logarithm would.
  [[nodiscard]] PenalisedSpline adapted_spline(const SphereIntensity& pilot) const {
    const double peak = std::ranges::max(pilot.coefficients);
    if (!(peak > 0)) return even_spline_;
    SplinePenalty penalty = penalty_;
    penalty.stiffness = [&](double radius) {
      const double height = basis_.evaluate(pilot.coefficients, radius) / peak;
      return std::pow((1 + stiffness_floor) / (height + stiffness_floor), 2);
    };
    return {basis_, design_, penalty};
  }

  /// The weights make sigma 1 for Poisson counts.
  [[nodiscard]] SphereIntensity fit(const PenalisedSpline& spline, std::span<const double> counts,
                                    std::vector<double> expected, const SmoothingOptions& smoothing) const {
    const double total = total_of(counts);
    for (double& entry : expected) entry = total * total / std::max(entry, least_variance);
    const DenseSmoother smoother(context_, spline.problem(std::move(expected)),
                                 DenseOptions{.eigensystem = true});
    const SplineConstraints bounds(spline, basis_, {.lower = 0.0});
    ConstrainedSolution found = fit_within_rounding(smoother, scaled(counts, 1 / total), smoothing, bounds);
    std::vector<double> coefficients = bounds.coefficients(found);
    for (double& coefficient : coefficients) coefficient = std::max(coefficient, 0.0);
    std::ranges::fill(found.solution.fitted, 0.0);
    add_product(design_, coefficients, found.solution.fitted);
    return intensity_of(basis_, coefficients, std::move(found.solution), smoother.system(), total);
  }

  Context context_;
  std::vector<double> edges_;
  SplinePenalty penalty_;
  BSplineBasis basis_;
  std::vector<double> design_;
  PenalisedSpline even_spline_;
};

}  // namespace

std::unique_ptr<const SizeEstimator> make_spline_estimator(const Context& context,
                                                           std::span<const double> edges,
                                                           const UnfoldOptions& options) {
  return std::make_unique<SplineEstimator>(context, spline_space(edges, options));
}

std::unique_ptr<const SizeEstimator> make_weighted_estimator(const Context& context,
                                                             std::span<const double> edges,
                                                             const UnfoldOptions& options) {
  return std::make_unique<WeightedEstimator>(context, edges, options);
}

}  // namespace lamina
