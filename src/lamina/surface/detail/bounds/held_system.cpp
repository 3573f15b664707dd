#include "lamina/surface/detail/bounds/held_system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/dense/dense_system.hpp"
#include "lamina/smoothing/iterative/probes.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"

namespace lamina {
namespace {

Functionals with_nodes(const Context& context, Functionals data, const Functionals& nodes) {
  context.require_memory(
      5000 * static_cast<double>(data.size() + nodes.size()) + 200 * static_cast<double>(data.nodes()),
      fmt::format("a set of {} constraints", nodes.size()),
      "use a coarser grid or a larger tolerance for the bounds");
  for (Index j = 0; j < nodes.size(); ++j) data.add(nodes.node(j), std::array{1.0});
  return data;
}

[[noreturn]] void refuse_held(Index count) {
  throw ConditioningError(fmt::format(
      "rounding spoils the fit under {} active constraints, or they cannot all hold; give a larger lambda or "
      "tolerance for the bounds, a coarser grid, or a lower order",
      count));
}

}  // namespace

HeldSystem::HeldSystem(const HeldProblem& problem, Functionals nodes, std::span<const double> held_values,
                       std::vector<double> slack)
    : problem_(problem),
      nodes_(std::move(nodes)),
      space_(problem.space.context(), problem.space.frame(),
             with_nodes(problem.space.context(), problem.space.functionals(), nodes_), problem.space.order()),
      values_(problem.values),
      slack_(std::move(slack)),
      terms_(space_.polynomials().apply(space_.context(), space_.functionals())),
      null_space_(std::ssize(slack_), terms_, {}, NullSpace::RowOrder::given),
      gram_(make_gram_operator(space_)) {
  values_.insert(values_.end(), held_values.begin(), held_values.end());
  // The columns outnumber the contrasts, which conjugate gradients do not mind.
  SparseFactor factor{problem.factor.starts, problem.factor.rows, problem.factor.values};
  const HeldNeighbours::Sets sets = problem.neighbours.for_factor(nodes_, problem.most_in_region);
  const std::vector<std::vector<double>> columns = contrasts_on(sets);
  for (std::size_t k = 0; k < sets.size(); ++k) factor.add_column(sets[k], columns[k]);
  std::vector<double> weights = problem.weights;
  weights.resize(values_.size(), std::numeric_limits<double>::infinity());
  preconditioner_.emplace(space_.context(), std::move(factor), weights);
  preconditioner_->set_shift(problem.shift);
}

std::vector<std::vector<double>> HeldSystem::contrasts_on(const HeldNeighbours::Sets& sets) const {
  const GramEntries entries = [&](auto pairs) {
    std::vector<double> values = gram_->entries(pairs);
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      if (pairs[k].first == pairs[k].second) values[k] += slack_[pairs[k].first];
    }
    return values;
  };
  return local_contrasts(space_.context(), terms_, null_space_.size(), sets, entries);
}

double HeldSystem::noise(std::size_t row) const {
  return slack_[row] + (row < problem_.weights.size() ? problem_.shift / problem_.weights[row] : 0);
}

VectorBlock HeldSystem::times(const VectorBlock& block) const {
  VectorBlock images = gram_->times_block(block);
  for (std::size_t k = 0; k < block.size(); ++k) {
    for (std::size_t i = 0; i < slack_.size(); ++i) images[k][i] += noise(i) * block[k][i];
  }
  return images;
}

std::vector<GradientRun> HeldSystem::iterate(VectorBlock residuals,
                                             decltype(GradientProblem::stop) stop) const {
  const auto product = [&](const VectorBlock& block) {
    VectorBlock images = times(block);
    for (std::vector<double>& image : images) image = null_space_.detrended(std::move(image));
    return images;
  };
  const auto precondition = [&](const VectorBlock& block) { return preconditioner_->apply_to_block(block); };
  std::vector<GradientRun> runs =
      conjugate_gradients({product, precondition, std::move(stop), 2000}, std::move(residuals));
  if (!std::ranges::all_of(runs, &GradientRun::converged)) refuse_held(nodes_.size());
  return runs;
}

Solution HeldSystem::solve(std::vector<double> x, double scale, const Rough& rough) const {
  const auto misses = [&] {
    std::vector<double> image = std::move(times({x})[0]);
    std::ranges::transform(values_, image, image.begin(), std::minus());
    return image;
  };

  const GradientRun run =
      iterate({null_space_.detrended(misses())}, [&](Index /*system*/, auto residual, double gain) {
        return largest_magnitude(residual) <= 1e-8 * scale || (rough && gain < 1e-4 && rough(residual));
      })[0];
  std::ranges::transform(x, run.solution, x.begin(), std::plus());

  Solution solution{.null_coefficients = std::vector<double>(null_space_.dimension()),
                    .fitted = problem_.values};
  std::vector<double> errors = misses();
  null_space_.remove_fit(errors, solution.null_coefficients);
  double penalty = scalar_product(x, values_);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double residual = errors[i] + noise(i) * x[i];
    if (i < solution.fitted.size()) solution.fitted[i] -= residual;
    penalty -= x[i] * residual;
  }
  solution.summary = {.penalty = std::max(0.0, penalty) / space_.lambda_unit(),
                      .solve_residual = largest_magnitude(errors) / scale,
                      .iterations = run.iterations};
  if (!rough && !(solution.summary.solve_residual <= residual_limit)) refuse_held(nodes_.size());
  solution.representer_coefficients = std::move(x);
  return solution;
}

void HeldSystem::release(const std::vector<bool>& leaving, std::span<double> x) const {
  HeldNeighbours::Sets sets = problem_.neighbours.for_leaving(nodes_, leaving);
  const std::vector<std::vector<double>> columns = contrasts_on(sets);
  for (std::size_t k = 0; k < sets.size(); ++k) {
    if (columns[k].empty()) refuse_held(nodes_.size());
    const double multiple = x[sets[k][0]] / columns[k][0];
    for (std::size_t i = 0; i < sets[k].size(); ++i) x[sets[k][i]] -= multiple * columns[k][i];
  }
}

IterativeSystem::Measures HeldSystem::measure(std::span<const double> x) const {
  const auto n = static_cast<double>(problem_.weights.size());
  VectorBlock probes = make_probes(problem_.weights);
  for (std::vector<double>& probe : probes) probe.resize(x.size());
  VectorBlock residuals = probes;
  for (std::vector<double>& residual : residuals) residual = null_space_.detrended(std::move(residual));
  const std::vector<GradientRun> runs =
      iterate(std::move(residuals),
              [](Index /*system*/, auto /*residual*/, double gain) { return gain < probe_gain; });
  std::vector<double> estimates;
  estimates.reserve(runs.size());
  for (std::size_t k = 0; k < runs.size(); ++k)
    estimates.push_back(problem_.shift * scalar_product(probes[k], runs[k].solution));
  const auto [mean, error] = mean_with_error(estimates);
  return {
      {.size = n,
       .contrasts = n - static_cast<double>(null_space_.dimension()),
       .residual_df = std::min(mean, n),
       .residual_norm = residual_norm_of(x.first(problem_.weights.size()), problem_.weights, problem_.shift)},
      error};
}

}  // namespace lamina
