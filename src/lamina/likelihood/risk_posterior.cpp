#include "lamina/likelihood/risk_posterior.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "lamina/core/division.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

/// A region without data keeps this much, as a plan's weights must be positive.
constexpr double least_precision = 1e-6;

/// How the predictor at each node moves with one effect, once f has taken up what it can of that change.
LargeVector<double> unabsorbed_slopes(const SurfacePlan::State& plan, const NoisySystem& system,
                                      LargeVector<double> slopes, std::span<const double> of_regions) {
  NoisySystem::Solved taken = system.solve(of_regions, {});
  if (!system.is_exact()) taken = system.solve(of_regions, taken);
  const LargeVector<double> shape = shape_of(plan, system.surface_of(taken));
  const Functionals& cells = plan.space->functionals();
  for_each_item(plan.space->context(), cells.starts, [&](Index i) {
    double level = of_regions[i] - taken.fitted[i];
    for (Index j = cells.starts[i]; j < cells.starts[i + 1]; ++j) level -= cells.weights[j] * slopes[j];
    for (Index j = cells.starts[i]; j < cells.starts[i + 1]; ++j) slopes[j] += level - shape[j];
  });
  return slopes;
}

SurfaceFit weighted_fit(const SurfaceFit& fit, const RiskSurface& surface) {
  const std::vector<double>& precisions = surface.precisions;
  const auto plan = std::make_shared<SurfacePlan::State>();
  plan->space = fit.state()->plan->space;
  plan->iterates = fit.summary().iterations.has_value();
  plan->merging = {std::vector<Index>(precisions.size()), precisions};
  std::iota(plan->merging.sites.begin(), plan->merging.sites.end(), Index{0});
  Solution solution = fit.state()->solution;
  solution.summary.sigma = 1;
  solution.summary.lambda = surface.lambda;
  return SurfaceFit(std::make_shared<SurfaceFit::State>(plan, std::move(solution)));
}

}  // namespace

double RiskSurface::risk_at(double predictor) const {
  return probability ? 1 / ((1 + std::exp(-predictor)) * *probability) : std::exp(predictor);
}

double RiskSurface::predictor_at(double risk) const {
  if (!probability) return std::log(risk);
  const double share = risk * *probability;
  return share >= 1 ? HUGE_VAL : std::log(share / (1 - share));
}

RiskEstimate RiskSurface::estimate(double predictor, double variance) const {
  if (std::isnan(predictor + variance)) return {};
  constexpr double reach = 1.959963984540054;
  const double error = std::max(std::sqrt(variance), 1e-300);
  const double risk = risk_at(predictor);
  return {risk, error * risk * (1 - risk * probability.value_or(0)), risk_at(predictor - reach * error),
          risk_at(predictor + reach * error),
          std::erfc((predictor_at(threshold) - predictor) / (error * std::numbers::sqrt2)) / 2};
}

RiskSurface risk_surface_of(const SurfacePlan::State& plan, NoisySystem& system, const CellTerms& terms,
                            const CountFit& fit) {
  RiskSurface surface{.lambda = fit.surface.summary.lambda * fit.variance / fit.roughness,
                      .levels = fit.log_rates};
  std::vector<double> noise;
  for (const double sampling : fit.sampling) {
    surface.precisions.push_back(std::max(1 / sampling, least_precision));
    noise.push_back(std::max(1 / (surface.precisions.back() * fit.variance), 1e-12));
  }
  const Index count = terms.size();
  if (count == 0) return surface;
  const Index nodes = terms.cells().nodes();
  const Context& context = plan.space->context();
  context.require_memory(8 * static_cast<double>(nodes * (count + 3)), "the errors of the effects",
                         "use a coarser grid, or fewer covariates");
  surface.effects.assign(nodes, 0.0);
  terms.add_effects(fit.effects, surface.effects);

  system.set_noise(noise);
  const VectorBlock of_regions = terms.sums(fit.shape, fit.effects).slopes;
  for (Index k = 0; k < count; ++k)
    surface.doubts.push_back(unabsorbed_slopes(plan, system, terms.slopes(fit.effects, k), of_regions[k]));
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> axes(
      Eigen::MatrixXd::Map(fit.covariance.data(), count, count));
  const Eigen::MatrixXd root = axes.eigenvectors() * axes.eigenvalues().cwiseMax(0).cwiseSqrt().asDiagonal();
  for_each_index(context, nodes, [&](Index j) {
    thread_local Eigen::VectorXd slopes;
    slopes.resize(count);
    for (Index k = 0; k < count; ++k) slopes[k] = surface.doubts[k][j];
    for (Index k = 0; k < count; ++k) surface.doubts[k][j] = slopes.dot(root.col(k));
  });
  return surface;
}

RiskPosterior::RiskPosterior(const SurfaceFit& fit, const RiskSurface& surface)
    : fit_(fit),
      surface_(surface),
      errors_(surface.posterior ? *surface.posterior : weighted_fit(fit, surface)) {}

std::vector<double> RiskPosterior::doubts_of(
    Index count, const std::function<double(Index, std::span<const double>)>& sum_of) const {
  std::vector<double> variances(count);
  std::vector<double> sums(count);
  for (const LargeVector<double>& doubts : surface_.doubts) {
    for_each_index(fit_.context(), count, [&](Index k) { sums[k] = sum_of(k, doubts); });
    add_up(fit_.context(), "the doubts", sums);
    for (Index k = 0; k < count; ++k) variances[k] += sums[k] * sums[k];
  }
  return variances;
}

std::vector<RiskEstimate> RiskPosterior::of_sites() const {
  const Functionals& cells = fit_.state()->plan->space->functionals();
  const std::vector<double> leverages = errors_.leverages();
  const std::vector<double> doubts = doubts_of(cells.size(), [&](Index i, std::span<const double> values) {
    return std::inner_product(values.begin() + cells.starts[i], values.begin() + cells.starts[i + 1],
                              cells.weights.begin() + cells.starts[i], 0.0);
  });
  std::vector<RiskEstimate> estimates(cells.size());
  for (Index i = 0; i < cells.size(); ++i)
    estimates[i] = surface_.estimate(surface_.levels[i], leverages[i] / surface_.precisions[i] + doubts[i]);
  return estimates;
}

std::vector<RiskEstimate> RiskPosterior::of_targets(std::span<const PieceNodes> pieces, Index targets) const {
  const SurfacePlan::State& plan = *fit_.state()->plan;
  const Functionals& cells = plan.space->functionals();
  // The risks at the nodes, which the loop's tolerance leaves a little off their regions' own.
  LargeVector<double> risks = shape_of(plan, fit_.state()->solution);
  for_each_item(plan.space->context(), cells.starts, [&](Index i) {
    double mean = 0;
    for (Index j = cells.starts[i]; j < cells.starts[i + 1]; ++j) {
      const double effect = surface_.effects.empty() ? 0 : surface_.effects[j];
      risks[j] = surface_.risk_at(fit_.state()->solution.fitted[i] + risks[j] + effect);
      mean += cells.weights[j] * risks[j];
    }
    for (Index j = cells.starts[i]; j < cells.starts[i + 1]; ++j)
      risks[j] *= surface_.risk_at(surface_.levels[i]) / mean;
  });

  struct Target {
    double expected = 0;
    double cases = 0;
    /// How its cases move with the predictor at each node, and in all.
    std::vector<NodeWeight> sum;
    double slope = 0;
  };
  std::vector<Target> found(targets);
  // A region whose expected cases are unknown counts only where no other does.
  const double hardly = 1e-12 * std::ranges::max(surface_.expected);
  for (const PieceNodes& piece : pieces) {
    Target& target = found[piece.target];
    const double expected = std::max(surface_.expected[piece.site], hardly);
    const double risk = surface_.risk_at(surface_.levels[piece.site]);
    // As in the fit, a region's cases follow the plain mean of its predictor.
    const double slope = risk * (1 - risk * surface_.probability.value_or(0));
    for (const auto& [node, share] : piece.shares) {
      const double weight = expected * share * cells.weights[node];
      if (weight <= 0) continue;
      target.expected += weight;
      target.cases += weight * risks[node];
      target.sum.push_back({node, weight * slope});
      target.slope += weight * slope;
    }
  }
  add_up_members(fit_.context(), "the targets", found, {&Target::expected, &Target::cases, &Target::slope});
  Functionals parts{.grid = plan.space->frame().grid};
  std::vector<Index> starts{0};
  std::vector<Index> asked;
  for (Index k = 0; k < targets; ++k) {
    if (!(found[k].slope > 0)) continue;
    for (NodeWeight& term : found[k].sum) term.weight /= found[k].slope;
    add_node_sum(*plan.space, found[k].sum, parts, starts);
    asked.push_back(k);
  }
  std::vector<RiskEstimate> estimates(targets);
  if (asked.empty()) return estimates;
  const std::vector<double> errors = errors_.standard_errors_of_sums(parts, starts);
  const std::vector<double> doubts =
      doubts_of(std::ssize(asked), [&](Index k, std::span<const double> values) {
        double sum = 0;
        for (const auto& [node, weight] : found[asked[k]].sum) sum += weight * values[node];
        return sum;
      });
  for (std::size_t k = 0; k < asked.size(); ++k) {
    const Target& target = found[asked[k]];
    estimates[asked[k]] = surface_.estimate(surface_.predictor_at(target.cases / target.expected),
                                            errors[k] * errors[k] + doubts[k]);
  }
  return estimates;
}

RiskPosterior::Moments RiskPosterior::of_surface(const Grid& grid, const CellMask& cells) const {
  Moments moments{fit_.evaluate(grid, cells), errors_.standard_errors(grid, cells)};
  for (double& error : moments.variances.values) error *= error;
  return moments;
}

RiskPosterior::Moments RiskPosterior::of_effects(const CellRasters& cells) const {
  // Ground where nobody lives counts only in cells that have no other.
  const Functionals& nodes = fit_.state()->plan->space->functionals();
  LargeVector<double> weights(nodes.nodes());
  for (Index i = 0; i < nodes.size(); ++i) {
    for (Index j = nodes.starts[i]; j < nodes.starts[i + 1]; ++j)
      weights[j] = (surface_.expected[i] + 1e-9) * (nodes.weights[j] + 1e-15);
  }
  const Raster mass = cells.sums(weights);
  const auto means_of = [&](LargeVector<double> values) {
    std::ranges::transform(values, weights, values.begin(), std::multiplies());
    Raster means = cells.sums(values);
    std::ranges::transform(means.values, mass.values, means.values.begin(), std::divides());
    return means;
  };
  Moments moments{means_of(surface_.effects), {mass.grid, LargeVector<double>(mass.values.size(), 0.0)}};
  for (const LargeVector<double>& doubts : surface_.doubts) {
    const Raster means = means_of(doubts);
    for (Index cell = 0; cell < mass.grid.size(); ++cell)
      moments.variances.values[cell] += means.values[cell] * means.values[cell];
  }
  return moments;
}

}  // namespace lamina
