#include "lamina/surface/surface_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "lamina/core/error.hpp"
#include "lamina/surface/layout_checks.hpp"
#include "lamina/surface/states.hpp"

namespace lamina {
namespace {

void require_dense_memory(const Context& context, const Functionals& functionals, int order) {
  const auto n = static_cast<double>(functionals.size());
  const auto nodes = static_cast<double>(functionals.nodes());
  const double tree = nodes * (50 + 25 * order);
  context.require_memory(
      8 * n * n + tree,
      fmt::format("a fit to {} regions or sites on {} nodes", functionals.size(), functionals.nodes()),
      tree > 8 * n * n ? "use a coarser grid, or more memory" : "fit fewer, or use more memory");
}

}  // namespace

SurfacePlan::SurfacePlan(const Context& context, Functionals functionals, SurfaceOptions options) {
  functionals.validate();
  require_valid_order(functionals, options.order);
  if (functionals.size() == 0) throw InputError("there are no regions or sites to fit");

  Merging merging;
  std::unique_ptr<const SplineSpace> space;
  SmoothingProblem problem;
  {
    const Stage stage(context, "tree");
    merging = Merging::of(functionals, std::move(options.weights), std::move(options.names));
    if (const auto rows = merging.first_rows(); std::ssize(rows) < functionals.size()) {
      functionals = functionals.select(rows);
    }
    require_dense_memory(context, functionals, options.order);
    Frame frame = Frame::around(context, functionals);
    frame.normalise(context, functionals);
    problem.null_space = Polynomials(functionals.dimension, options.order).apply(context, functionals);
    require_spread(functionals, options.order, problem.null_space);
    space = std::make_unique<SplineSpace>(context, std::move(frame), std::move(functionals), options.order);
  }
  problem.gram = space->gram();
  problem.weights = merging.site_sums(merging.weights);
  problem.lambda_unit = space->lambda_unit();
  state_ = std::make_shared<State>(
      State{std::move(merging), std::move(space), DenseSmoother(context, std::move(problem))});
}

SurfaceFit SurfacePlan::fit(std::span<const double> values, const SmoothingOptions& options) const {
  const Merging& merging = state_->merging;
  const std::vector<double> means = merging.site_means(values);
  if (options.lambda == 0.0) merging.require_agreement(values);
  Solution solution = state_->smoother.fit(means, options);
  std::vector<double> fitted = merging.by_row(solution.fitted);
  return SurfaceFit(
      std::make_shared<SurfaceFit::State>(SurfaceFit::State{state_, std::move(solution), std::move(fitted)}));
}

Index SurfacePlan::size() const {
  return state_->space->functionals().size();
}

Index SurfacePlan::nodes() const {
  return state_->space->functionals().nodes();
}

std::vector<std::vector<Index>> SurfacePlan::merged() const {
  const std::vector<Index>& sites = state_->merging.sites;
  std::vector<std::vector<Index>> groups(size());
  for (Index row = 0; row < std::ssize(sites); ++row) groups[sites[row]].push_back(row);
  std::erase_if(groups, [](const auto& rows) { return rows.size() < 2; });
  return groups;
}

}  // namespace lamina
