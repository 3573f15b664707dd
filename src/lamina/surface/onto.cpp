#include "lamina/surface/onto.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/surface/detail/piece_shares.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

using NodeSum = std::vector<NodeWeight>;

void check_onto_request(const SurfacePlan::State& plan, std::span<const Region> sources,
                        std::span<const Piece> pieces, Index targets, const OntoOptions& options) {
  const Functionals& means = plan.space->functionals();
  if (!means.grid || std::ranges::min(means.levels) == Functionals::scattered) {
    throw InputError(
        "only a fit to region means can be divided among pieces; evaluate others on the targets");
  }
  const std::size_t rows = plan.merging.sites.size();
  if (sources.size() != rows || (!options.sizes.empty() && options.sizes.size() != rows)) {
    throw InputError(
        fmt::format("the fit has {} regions; give a source for each, and a size for each or none", rows));
  }
  if (!std::ranges::all_of(options.sizes, [](double size) { return size >= 0 && std::isfinite(size); }))
    throw InputError("the size of each source must be finite and not negative");
  const auto is_stray = [&](const Piece& piece) {
    return piece.source < 0 || piece.source >= std::ssize(sources) || piece.target < 0 ||
           piece.target >= targets;
  };
  if (targets < 0 || std::ranges::any_of(pieces, is_stray)) {
    throw InputError(
        fmt::format("each piece must be of one of the {} sources and the {} targets, from 0", rows, targets));
  }
}

std::vector<double> sizes_by_site(const Merging& merging, std::span<const Region> sources,
                                  const OntoOptions& options) {
  std::vector<double> sizes = options.sizes;
  if (sizes.empty()) {
    for (const Region& source : sources) sizes.push_back(area(source));
  }
  if (options.totals) return merging.site_sums(sizes);
  std::vector<double> by_site;
  for (const Index row : merging.first_rows()) by_site.push_back(sizes[row]);
  return by_site;
}

/// Turns the shares that some pieces have of one site's nodes into their sizes, and returns what none takes.
NodeSum size_pieces(const Functionals& means, Index site, double size, std::span<const Index> members,
                    std::span<NodeSum> taken) {
  const Index first = means.starts[site];
  NodeSum left;
  for (Index node = first; node < means.starts[site + 1]; ++node) left.push_back({node, 1});
  const auto weigh = [&](NodeSum& shares) {
    for (auto& [node, weight] : shares) weight *= size * means.weights[node];
    std::erase_if(shares, [](const NodeWeight& term) { return term.weight <= 0; });
    shares.shrink_to_fit();
  };
  for (const Index k : members) {
    for (const auto& [node, share] : taken[k]) left[node - first].weight -= share;
    weigh(taken[k]);
  }
  weigh(left);
  return left;
}

double weight_of(const NodeSum& sum) {
  double total = 0;
  for (const NodeWeight& term : sum) total += term.weight;
  return total;
}

double value_of(const NodeSum& sum, std::span<const double> node_values) {
  double total = 0;
  for (const auto& [node, weight] : sum) total += weight * node_values[node];
  return total;
}

}  // namespace

struct OntoPlan::State {
  void require_own(const SurfaceFit& fit) const {
    if (fit.state()->plan != plan) throw InputError("this fit is on another plan; make an OntoPlan for it");
  }

  /// A result for each target, for those without nodes to keep.
  [[nodiscard]] std::vector<double> blank_results() const {
    std::vector<double> results;
    results.reserve(areas.size());
    for (const double covered : areas)
      results.push_back(totals && covered > 0 ? 0 : std::numeric_limits<double>::quiet_NaN());
    return results;
  }

  std::shared_ptr<const SurfacePlan::State> plan;
  bool totals = false;
  /// By target.
  std::vector<NodeSum> sums;
  std::vector<double> areas;
  /// Of each sum, and of what is left, over all the ranks that divide the nodes.
  std::vector<double> sizes;
  double left_size = 0;
  NodeSum left;
  double whole_size = 0;
};

OntoPlan::OntoPlan(const SurfaceFit& fit, std::span<const Region> sources, std::span<const Piece> pieces,
                   Index targets, const OntoOptions& options) {
  const SurfacePlan::State& plan = *fit.state()->plan;
  const SplineSpace& space = *plan.space;
  const Stage stage(space.context(), "onto");
  check_onto_request(plan, sources, pieces, targets, options);
  const std::vector<Index> rows = plan.merging.first_rows();
  const std::vector<double> sizes = sizes_by_site(plan.merging, sources, options);

  std::vector<std::vector<Index>> by_site(rows.size());
  for (Index k = 0; k < std::ssize(pieces); ++k) {
    const Index site = plan.merging.sites[pieces[k].source];
    if (rows[site] == pieces[k].source) by_site[site].push_back(k);
  }
  std::vector<NodeSum> taken = piece_shares(plan, sources, pieces, options.densities);
  std::vector<NodeSum> left(rows.size());
  space.context().parallel_for(std::ssize(rows), [&](Index site) {
    left[site] = size_pieces(space.functionals(), site, sizes[site], by_site[site], taken);
  });

  auto state = std::make_shared<State>();
  state->plan = fit.state()->plan;
  state->totals = options.totals;
  state->sums.resize(targets);
  state->areas.resize(targets);
  for (std::size_t site = 0; site < rows.size(); ++site) {
    for (const Index k : by_site[site]) {
      const Piece& piece = pieces[k];
      std::ranges::copy(std::exchange(taken[k], {}), std::back_inserter(state->sums[piece.target]));
      state->areas[piece.target] += area(piece.part ? *piece.part : sources[piece.source]);
    }
    std::ranges::copy(std::exchange(left[site], {}), std::back_inserter(state->left));
    state->whole_size += sizes[site];
  }
  for (const NodeSum& sum : state->sums) state->sizes.push_back(weight_of(sum));
  add_up(space.context(), "the sizes of the targets", state->sizes);
  state->left_size = sum_of_all(space.context(), "the size left over", weight_of(state->left));
  state_ = std::move(state);
}

const std::vector<double>& OntoPlan::covered_areas() const {
  return state_->areas;
}

std::vector<double> OntoPlan::values(const SurfaceFit& fit) const {
  state_->require_own(fit);
  const Stage stage(state_->plan->space->context(), "onto");
  const LargeVector<double> node_values = balanced_node_values(fit);
  std::vector<double> results = state_->blank_results();
  std::vector<double> sums;
  sums.reserve(results.size());
  for (const NodeSum& sum : state_->sums) sums.push_back(value_of(sum, node_values));
  add_up(fit.context(), "the targets", sums);
  for (std::size_t target = 0; target < results.size(); ++target) {
    if (const double size = state_->sizes[target]; size > 0)
      results[target] = sums[target] / (state_->totals ? 1 : size);
  }
  return results;
}

std::vector<double> OntoPlan::standard_errors(const SurfaceFit& fit) const {
  state_->require_own(fit);
  const SplineSpace& space = *state_->plan->space;
  const Stage stage(space.context(), "standard errors");
  std::vector<double> results = state_->blank_results();
  Functionals means{.grid = space.frame().grid};
  std::vector<Index> starts{0};
  std::vector<std::size_t> targets;
  for (std::size_t target = 0; target < results.size(); ++target) {
    NodeSum sum = state_->sums[target];
    const double size = state_->sizes[target];
    if (size == 0) continue;
    for (NodeWeight& term : sum) term.weight /= size;
    add_node_sum(space, sum, means, starts);
    targets.push_back(target);
    results[target] = state_->totals ? size : 1;
  }
  if (targets.empty()) return results;
  const std::vector<double> errors = fit.standard_errors_of_sums(means, starts);
  for (std::size_t k = 0; k < targets.size(); ++k) results[targets[k]] *= errors[k];
  return results;
}

double OntoPlan::left_over(const SurfaceFit& fit) const {
  state_->require_own(fit);
  return sum_of_all(fit.context(), "the amount left over", value_of(state_->left, balanced_node_values(fit)));
}

double OntoPlan::left_over_share() const {
  return state_->left_size == 0 ? 0 : state_->left_size / state_->whole_size;
}

}  // namespace lamina
