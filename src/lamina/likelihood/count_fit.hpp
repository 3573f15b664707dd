#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "lamina/likelihood/cell_terms.hpp"
#include "lamina/likelihood/noisy_system.hpp"
#include "lamina/smoothing/smoother.hpp"

namespace lamina {

/// Counts by region, whose rates are the means of exp(f + covariates) over their cells.
struct Counts {
  std::span<const double> counts;
  /// What a rate of 1 would give, or the trials. A region of size 0 has no data, but gets a fit.
  std::span<const double> sizes;
  /// Whether the counts are binomial, and the rates odds; otherwise they are Poisson.
  bool binomial = false;
};

struct CountFitOptions {
  /// Gives each region an independent effect too, which the surface then need not follow.
  bool own_effects = false;
  /// In deviance / n + lambda J(f). By default the marginal likelihood chooses it.
  std::optional<double> lambda;
  /// The root mean square change on the log scale at which the loop ends.
  double tolerance = 1e-4;
  /// Told the share of the work that is done.
  std::function<void(double)> report;
};

/// How the loop adds up the cells of each region. CellTerms::sums() is one, where those are the plan's nodes.
using RegionSums = std::function<CellTerms::Sums(
    std::span<const double> shape, std::span<const double> effects, std::span<const double> levels)>;

struct CountFit {
  /// f. Its summary's sigma is the standard deviation of the regions' own effects, and its score twice the
  /// negative log marginal likelihood, which only the dense solver knows.
  Solution surface;
  /// Of the standardised terms; the covariance is VarianceStep::unshrunk_covariance, column after column.
  std::vector<double> effects;
  std::vector<double> covariance;
  /// For each region, the logarithm of its rate, and the variance that its count gives that.
  std::vector<double> log_rates;
  std::vector<double> sampling;
  /// The factor on K in the prior.
  double variance = 0;
  /// The factor that sets the width of intervals. With own effects, it is that of a surface that had to
  /// follow them too. Without, it is the top of the 95% interval of `variance`.
  double roughness = 0;
  /// How often f was evaluated.
  Index rounds = 0;
  bool converged = true;
  /// f at each node, less its region's mean.
  LargeVector<double> shape;
};

/// Maximises the penalised likelihood by Newton steps, with the variances of the surface and of the effects
/// from Laplace's approximation to the marginal likelihood. The plan's functionals stay the regions' means of
/// f: what a mean of exp(f) has beyond that is an offset, which each round brings up to date. Some region
/// must have a count above 0, and with trials, some must have one below them. It is collective only where
/// ranks divide the nodes.
[[nodiscard]] CountFit fit_counts(const SurfacePlan::State& plan, NoisySystem& system,
                                  std::span<const CellTerms::Term> terms, const RegionSums& sums,
                                  const Counts& data, const CountFitOptions& options);

/// fit_counts() for each of several columns, through the context's journal. Ranks that do not divide the
/// nodes take a column each.
[[nodiscard]] std::vector<CountFit> fit_count_columns(const SurfacePlan::State& plan, NoisySystem& system,
                                                      const CellTerms& terms, std::span<const Counts> columns,
                                                      const CountFitOptions& options);

/// The sizes, with 0 for each region whose count is 0 though even a low rate of the others would give it a
/// few. Such a region is empty for a reason of its own, and would be a boundless outlier on the log scale.
[[nodiscard]] std::vector<double> without_empty_regions(const Counts& data);

/// CountFit::shape of a surface on the plan.
[[nodiscard]] LargeVector<double> shape_of(const SurfacePlan::State& plan, const Solution& surface);

}  // namespace lamina
