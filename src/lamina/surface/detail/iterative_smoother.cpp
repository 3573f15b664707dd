#include "lamina/surface/detail/iterative_smoother.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/division.hpp"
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
  add_up(space.context(), "the centres", coordinates);
  return point_values(coordinates, 2);
}

}  // namespace

SparseFactor factor_on_rows(const SplineSpace& space, const GramOperator& gram, std::span<const Index> rows,
                            std::span<const double> polynomials, const Functionals& centres, int neighbours) {
  const Context& context = space.context();
  const Index places = std::ssize(rows);
  const std::vector<Index> anchors = anchor_rows(polynomials, places);
  const std::vector<Index> lists = nearest_predecessors(context, centres, anchors, neighbours);
  const auto holds = [&](Index row) { return space.functionals().holds(rows[row]); };
  if (node_ranks(context) != nullptr) {
    std::vector<Index> guests(anchors.size());
    std::ranges::transform(anchors, guests.begin(), [&](Index row) { return rows[row]; });
    for (std::size_t k = 0; k < lists.size(); ++k) {
      if (holds(lists[k - k % (neighbours + 1)]) && lists[k] >= 0 && !holds(lists[k]))
        guests.push_back(rows[lists[k]]);
    }
    gram.invite(guests);
  }
  const auto entries = [&](std::span<const std::pair<Index, Index>> pairs) {
    if (places == space.functionals().size()) return gram.entries(pairs);
    std::vector<std::pair<Index, Index>> of_data;
    of_data.reserve(pairs.size());
    for (const auto& [row, column] : pairs) of_data.emplace_back(rows[row], rows[column]);
    return gram.entries(of_data);
  };
  return make_sparse_factor(context, polynomials, places, lists, entries, holds);
}

IterativeSmoother::IterativeSmoother(const SplineSpace& space, const SmoothingProblem& problem) {
  const Context& context = space.context();
  const Index n = space.functionals().size();
  // Each rank that divides the nodes still holds the whole preconditioner.
  const Ranks* ranks = node_ranks(context);
  const double per_datum =
      ranks == nullptr ? 1500.0 * space.order() : 1000 + 1500.0 * space.order() / ranks->size();
  context.require_memory(
      static_cast<double>(n) * per_datum + static_cast<double>(space.functionals().nodes()) * 150,
      fmt::format("{}an iterative fit to {} regions or sites",
                  ranks == nullptr ? "" : "this rank's share of ", n),
      "use a coarser grid, more memory, or more ranks on more nodes");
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
    covariates.emplace(first_equal(context, space.functionals()), problem.weights,
                       terms.subspan(polynomial_entries));
    rows = covariates->first_rows();
  }
  const std::vector<double> polynomials = select_rows(terms.first(polynomial_entries), n, rows);
  system_.emplace(
      context, problem,
      factor_on_rows(space, *gram_, rows, polynomials, centres_of(space).select(rows), neighbours),
      gram_->products(), std::move(covariates));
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
