#include "lamina/surface/detail/bounds/held_system.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/probes.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/smoothing/prepared_values.hpp"

namespace lamina {
namespace {

/// Where ranks divide the nodes, a held one goes to the rank of the nearest datum.
Functionals with_nodes(const HeldProblem& problem, const Functionals& nodes) {
  const Context& context = problem.space.context();
  const Ranks* ranks = node_ranks(context);
  const Functionals& own = problem.space.functionals();
  const double per_row = ranks == nullptr ? 5000 : 2000 + 3000.0 / ranks->size();
  context.require_memory(
      per_row * static_cast<double>(own.size() + nodes.size()) + 200 * static_cast<double>(own.nodes()),
      fmt::format("a set of {} constraints", nodes.size()),
      "use a coarser grid or a larger tolerance for the bounds");
  Functionals data = own;
  for (Index j = 0; j < nodes.size(); ++j) {
    if (ranks == nullptr || own.holds(problem.neighbours.nearest_datum(nodes, j))) {
      data.add(nodes.node(j), std::array{1.0}, nodes.levels[j]);
    } else {
      data.add({}, {}, nodes.levels[j]);
    }
  }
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
      space_(problem.space.context(), problem.space.frame(), with_nodes(problem, nodes_),
             problem.space.order()),
      values_(problem.values),
      slack_(std::move(slack)),
      polynomials_(space_.null_space()),
      gram_(make_gram_operator(space_)),
      equations_(space_.context(), {std::ssize(slack_), polynomials_, {}, NullSpace::RowOrder::given},
                 make_preconditioner(),
                 {.gram = gram_->products(), .most_iterations = 2000, .refuse = [this](Index /*iterations*/) {
                    refuse_held(nodes_.size());
                  }}) {
  values_.insert(values_.end(), held_values.begin(), held_values.end());
  noise_ = slack_;
  for (std::size_t i = 0; i < problem.weights.size(); ++i) noise_[i] += problem.shift / problem.weights[i];
  equations_.set_noise(noise_, problem.shift);
}

Preconditioner HeldSystem::make_preconditioner() const {
  // The columns outnumber the contrasts, which conjugate gradients do not mind.
  SparseFactor factor{problem_.factor.starts, problem_.factor.rows, problem_.factor.values};
  const HeldNeighbours::Sets sets = problem_.neighbours.for_factor(nodes_, problem_.most_in_region);
  const std::vector<std::vector<double>> columns = contrasts_on(sets);
  for (std::size_t k = 0; k < sets.size(); ++k) factor.add_column(sets[k], columns[k]);
  // Held nodes have no noise.
  std::vector<double> weights = problem_.weights;
  weights.resize(slack_.size(), std::numeric_limits<double>::infinity());
  return {space_.context(), std::move(factor), weights};
}

std::vector<std::vector<double>> HeldSystem::contrasts_on(const HeldNeighbours::Sets& sets) const {
  const GramEntries entries = [&](auto pairs) {
    std::vector<double> values = gram_->entries(pairs);
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      if (pairs[k].first == pairs[k].second) values[k] += slack_[pairs[k].first];
    }
    return values;
  };
  const auto holds = [&](Index row) { return space_.functionals().holds(row); };
  std::vector<Index> guests;
  for (const std::vector<Index>& set : sets) {
    if (holds(set[0])) std::ranges::remove_copy_if(set, std::back_inserter(guests), holds);
  }
  gram_->invite(guests);
  return local_contrasts(space_.context(), polynomials_, std::ssize(slack_), sets, entries, holds);
}

Solution HeldSystem::solve(std::vector<double> coefficients, double scale, const Rough& rough) const {
  const auto misses = [&] {
    std::vector<double> image = gram_->times(coefficients);
    for (std::size_t i = 0; i < image.size(); ++i)
      image[i] = values_[i] - image[i] - noise_[i] * coefficients[i];
    return image;
  };

  // The caller is asked only once the steps have become small.
  const auto good_enough = [&](Index /*system*/, const GradientProblem::Residual& residual, double gain) {
    return rough && gain < 1e-4 && rough(residual());
  };
  const NullSpace& null_space = equations_.null_space();
  GradientRun run = equations_.solve(coefficients, null_space.detrended(misses()), scale, good_enough);
  coefficients = std::move(run.solution);

  Solution solution{.null_coefficients = std::vector<double>(null_space.dimension()),
                    .fitted = problem_.values};
  std::vector<double> errors = misses();
  null_space.remove_fit(errors, solution.null_coefficients);
  double penalty = scalar_product(coefficients, values_);
  for (std::size_t i = 0; i < coefficients.size(); ++i) {
    const double residual = errors[i] + noise_[i] * coefficients[i];
    if (i < solution.fitted.size()) solution.fitted[i] -= residual;
    penalty -= coefficients[i] * residual;
  }
  solution.summary = {.penalty = std::max(0.0, penalty) / space_.lambda_unit(),
                      .solve_residual = largest_magnitude(errors) / scale,
                      .iterations = run.iterations};
  if (!rough && !(solution.summary.solve_residual <= residual_limit)) refuse_held(nodes_.size());
  solution.representer_coefficients = std::move(coefficients);
  return solution;
}

void HeldSystem::release(const std::vector<bool>& leaving, std::span<double> coefficients) const {
  HeldNeighbours::Sets sets = problem_.neighbours.for_leaving(nodes_, leaving);
  const std::vector<std::vector<double>> columns = contrasts_on(sets);
  for (std::size_t k = 0; k < sets.size(); ++k) {
    if (columns[k].empty()) refuse_held(nodes_.size());
    const double multiple = coefficients[sets[k][0]] / columns[k][0];
    for (std::size_t i = 0; i < sets[k].size(); ++i) coefficients[sets[k][i]] -= multiple * columns[k][i];
  }
}

IterativeSystem::Measures HeldSystem::measure(std::span<const double> coefficients) const {
  const auto n = static_cast<double>(problem_.weights.size());
  VectorBlock probes = make_probes(problem_.weights);
  for (std::vector<double>& probe : probes) probe.resize(coefficients.size());
  const std::vector<GradientRun> runs = equations_.iterate(
      equations_.detrended(probes),
      [](Index /*system*/, const auto& /*residual*/, double gain) { return gain < probe_gain; });
  std::vector<double> estimates;
  estimates.reserve(runs.size());
  for (std::size_t k = 0; k < runs.size(); ++k)
    estimates.push_back(problem_.shift * scalar_product(probes[k], runs[k].solution));
  const auto [mean, error] = mean_with_error(estimates);
  return {{.size = n,
           .contrasts = n - static_cast<double>(equations_.null_space().dimension()),
           .residual_df = std::min(mean, n),
           .residual_norm = residual_norm_of(coefficients.first(problem_.weights.size()), problem_.weights,
                                             problem_.shift)},
          error};
}

}  // namespace lamina
