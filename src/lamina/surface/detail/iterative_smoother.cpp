#include "lamina/surface/detail/iterative_smoother.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/runs.hpp"
#include "lamina/quadrature/repeats.hpp"
#include "lamina/surface/detail/covariates.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "lamina/thinplate/neighbours.hpp"

namespace lamina {
namespace {

Functionals centres_of(const SplineSpace& space) {
  const Functionals& functionals = space.functionals();
  std::vector<double> coordinates(2 * functionals.size());
  for_each_item(space.context(), functionals.starts, [&](Index i) {
    double mass = 1e-300;
    for (Index j = functionals.starts[i]; j < functionals.starts[i + 1]; ++j) {
      const double weight = std::abs(functionals.weights[j]);
      mass += weight;
      for (int axis = 0; axis < 2; ++axis) coordinates[2 * i + axis] += weight * functionals.node(j)[axis];
    }
    for (int axis = 0; axis < 2; ++axis) coordinates[2 * i + axis] /= mass;
  });
  return point_values(coordinates, 2);
}

}  // namespace

IterativeSmoother::IterativeSmoother(const SplineSpace& space, const SmoothingProblem& problem) {
  const Context& context = space.context();
  const Index n = space.functionals().size();
  context.require_memory(
      static_cast<double>(n) * 1500 * space.order() + static_cast<double>(space.functionals().nodes()) * 150,
      fmt::format("an iterative fit to {} regions or sites", n), "use a coarser grid, or more memory");
  {
    const Stage stage(context, "gram");
    gram_ = make_gram_operator(space);
  }
  const Stage stage(context, "factorise");
  // Regions of unlike sizes screen each other less well than points do.
  const int neighbours = (space.has_points_only() ? 6 : 12) + 12 * std::max(space.order() - 1, 1) +
                         static_cast<int>(space.polynomials().size());
  const std::span<const double> terms = problem.null_space;
  const Index polynomial_entries = n * space.polynomials().size();
  std::optional<CovariateTerms> covariates;
  // V has a row for the first datum at each place.
  std::vector<Index> rows(n);
  std::iota(rows.begin(), rows.end(), Index{0});
  if (std::ssize(terms) > polynomial_entries) {
    covariates.emplace(first_equal(space.functionals()), problem.weights, terms.subspan(polynomial_entries));
    rows = covariates->first_rows();
  }
  const Index places = std::ssize(rows);
  const std::vector<double> polynomials = select_rows(terms.first(polynomial_entries), n, rows);
  const std::vector<Index> lists = nearest_predecessors(context, centres_of(space).select(rows),
                                                        anchor_rows(polynomials, places), neighbours);
  const auto entries = [&](std::span<const std::pair<Index, Index>> pairs) {
    if (places == n) return gram_->entries(pairs);
    std::vector<std::pair<Index, Index>> of_data;
    of_data.reserve(pairs.size());
    for (const auto& [row, column] : pairs) of_data.emplace_back(rows[row], rows[column]);
    return gram_->entries(of_data);
  };
  system_.emplace(
      context, problem, make_sparse_factor(context, polynomials, places, lists, entries),
      [this](const VectorBlock& block) { return gram_->times_block(block); }, std::move(covariates));
  gram_->trim();
}

Solution IterativeSmoother::fit(std::span<const double> values, const SmoothingOptions& options) const {
  const std::lock_guard lock(mutex_);
  return fit_iteratively(*system_, values, options);
}

std::optional<Solution> IterativeSmoother::fit_if_able(std::span<const double> values,
                                                       const SmoothingOptions& options) const {
  if (needs_dense_solver(options, {})) return std::nullopt;
  return fit(values, options);
}

}  // namespace lamina
