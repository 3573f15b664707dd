#include "lamina/likelihood/split_check.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "lamina/core/runs.hpp"
#include "lamina/quadrature/box_tree.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

constexpr Index largest_merger = 7;
constexpr Index fewest_to_merge = 16;

/// Halves the members across their longer side, until each part is small.
void merge_neighbours(std::span<const Box> centres, std::span<Index> members,
                      std::vector<std::vector<Index>>& groups) {
  if (std::ssize(members) <= largest_merger) return void(groups.emplace_back(members.begin(), members.end()));
  const Box box = box_around(centres, members);
  const bool across = box.right - box.left >= box.top - box.bottom;
  const std::size_t half = members.size() / 2;
  std::ranges::nth_element(members, members.begin() + static_cast<Index>(half), {},
                           [&](Index i) { return std::pair(across ? centres[i].left : centres[i].top, i); });
  merge_neighbours(centres, members.first(half), groups);
  merge_neighbours(centres, members.subspan(half), groups);
}

/// The means over groups of regions, on about a hundred nodes each. A rank that divides the nodes makes those
/// of every group that it has a part in.
struct MergedMeans {
  MergedMeans(const Context& context, const Functionals& cells, std::span<const std::vector<Index>> groups,
              std::span<const double> sizes)
      : node_of(cells.nodes(), 0), own_(cells) {
    std::vector<Index> members;
    for (Index g = 0; g < std::ssize(groups); ++g) {
      if (std::ranges::none_of(groups[g], [&](Index i) { return cells.holds(i); })) continue;
      made.push_back(g);
      members.insert(members.end(), groups[g].begin(), groups[g].end());
    }
    std::optional<Functionals> fetched;
    if (node_ranks(context) != nullptr) fetched = fetch_nodes(context, cells, std::move(members));
    const Grid& fine = *cells.grid;
    const int doublings = std::max(
        0, static_cast<int>(std::bit_width(static_cast<std::size_t>(std::max(fine.columns, fine.rows)))) - 4);
    means.grid = {fine.left, fine.top, std::ldexp(fine.cell, doublings), (fine.columns >> doublings) + 1,
                  (fine.rows >> doublings) + 1};
    std::vector<Functionals> parts(groups.size(), {.levels = {0}});
    for_each_index(context, std::ssize(made), [&](Index k) {
      parts[made[k]] = bin(fetched ? *fetched : cells, groups[made[k]], sizes, doublings);
    });
    for (std::size_t g = 0; g < groups.size(); ++g) {
      for (const Index i : groups[g]) {
        for (Index j = cells.starts[i]; j < cells.starts[i + 1]; ++j)
          node_of[j] += static_cast<std::int32_t>(means.nodes());
      }
      means.add(parts[g].coordinates, parts[g].weights, parts[g].levels[0]);
    }
    // A group belongs to the rank of its first member.
    const auto is_own = [&](Index g) { return cells.holds(groups[g][0]); };
    std::vector<Index> levels(groups.size());
    for (const Index g : made) levels[g] = is_own(g) ? means.levels[g] : 0;
    add_up(context, "the levels of the groups", levels);
    std::ranges::transform(levels, means.levels.begin(), [](Index level) { return static_cast<int>(level); });
    if (fetched) means = with_nodes_of(means, is_own);
  }

  /// Values at the nodes of all the groups that were made here, from those that each rank has in a space.
  [[nodiscard]] LargeVector<double> of_made(const SplineSpace& space, std::span<const double> values) const {
    Functionals carrier = space.functionals();
    carrier.weights.assign(values.begin(), values.end());
    return fetch_nodes(space.context(), carrier, made).weights;
  }

  std::vector<Index> made;
  Functionals means;
  /// For each of the regions' cells, the node that it falls in, among those of the groups that were made.
  std::vector<std::int32_t> node_of;

 private:
  Functionals bin(const Functionals& cells, std::span<const Index> members, std::span<const double> sizes,
                  int doublings) {
    double area = 0;
    double size = 0;
    int coarsest = cells.levels[members[0]];
    for (const Index i : members) {
      area += std::ldexp(static_cast<double>(cells.starts[i + 1] - cells.starts[i]), -2 * cells.levels[i]);
      size += sizes[i];
      coarsest = std::min(coarsest, cells.levels[i]);
    }
    const int level =
        std::max(0, doublings + std::min(coarsest, static_cast<int>(std::ceil(std::log2(64 / area) / 2))));
    const Grid& grid = *means.grid;
    const double side = std::ldexp(grid.cell, -level);
    std::map<std::pair<Index, Index>, std::int32_t> found;
    auto last = found.end();
    Functionals part{.levels = {level}};
    for (const Index i : members) {
      for (Index j = cells.starts[i]; j < cells.starts[i + 1]; ++j) {
        const std::pair place(static_cast<Index>((grid.top - cells.node(j)[1]) / side),
                              static_cast<Index>((cells.node(j)[0] - grid.left) / side));
        if (last == found.end() || last->first != place)
          last = found.try_emplace(place, part.weights.size()).first;
        if (last->second == std::ssize(part.weights)) {
          part.coordinates.insert(part.coordinates.end(),
                                  {grid.left + (static_cast<double>(place.second) + 0.5) * side,
                                   grid.top - (static_cast<double>(place.first) + 0.5) * side});
          part.weights.push_back(0);
        }
        if (own_.holds(i)) node_of[j - cells.starts[i] + own_.starts[i]] = last->second;
        part.weights[last->second] += sizes[i] / size * cells.weights[j];
      }
    }
    return part;
  }

  const Functionals& own_;
};

}  // namespace

std::optional<SplitCheck> check_split(const SurfacePlan::State& plan, const CellTerms& terms,
                                      const Counts& data, std::span<const double> areas,
                                      const CountFitOptions& options) {
  const bool divided = node_ranks(plan.space->context()) != nullptr;
  const Context context = divided ? plan.space->context() : plan.space->context().alone();
  const Stage stage(context, "check");
  const Functionals& cells = terms.cells();
  std::vector<Index> members;
  double total = 0;
  for (Index i = 0; i < cells.size(); ++i) {
    if (data.sizes[i] == 0) continue;
    members.push_back(i);
    total += data.counts[i];
  }
  if (std::ssize(members) < fewest_to_merge || total == 0) return std::nullopt;
  std::vector<Box> centres = functional_boxes(context, cells);
  for (Box& box : centres) {
    const Point centre{(box.left + box.right) / 2, (box.bottom + box.top) / 2};
    box = {centre.x, centre.y, centre.x, centre.y};
  }
  std::vector<std::vector<Index>> groups;
  merge_neighbours(centres, members, groups);
  const auto by_group = [&](std::span<const double> values) {
    std::vector<double> sums(groups.size());
    for (std::size_t g = 0; g < groups.size(); ++g) {
      for (const Index i : groups[g]) sums[g] += values[i];
    }
    return sums;
  };
  const std::vector<double> counts = by_group(data.counts);
  const std::vector<double> sizes = by_group(data.sizes);
  MergedMeans merged(context, cells, groups, data.sizes);
  const auto coarse =
      SurfacePlan::State::prepare(context, std::move(merged.means), {.order = plan.space->order()});
  // Groups that lie on each other would be one site.
  if (coarse->space->functionals().size() != std::ssize(groups)) return std::nullopt;

  // What each region would hold at a level of 0, from the last call.
  std::vector<double> amounts(cells.size());
  LargeVector<double> fine;
  const RegionSums sums = [&](std::span<const double> shape, std::span<const double> effects,
                              std::span<const double> /*levels*/) {
    fine.resize(shape.empty() ? 0 : cells.nodes());
    LargeVector<double> fetched;
    if (divided && !shape.empty()) shape = fetched = merged.of_made(*coarse->space, shape);
    // A rank may have no region with data, and so no group.
    for_each_index(context, std::ssize(fine),
                   [&](Index j) { fine[j] = shape.empty() ? 0 : shape[merged.node_of[j]]; });
    CellTerms::Sums regions = terms.sums(fine, effects);
    for (Index i = 0; i < cells.size(); ++i) amounts[i] = data.sizes[i] * std::exp(regions.log_means[i]);
    CellTerms::Sums result{by_group(amounts)};
    for (std::vector<double>& slopes : regions.slopes) {
      std::ranges::transform(slopes, amounts, slopes.begin(), std::multiplies());
      result.slopes.push_back(by_group(slopes));
      std::ranges::transform(result.slopes.back(), result.log_means, result.slopes.back().begin(),
                             std::divides());
    }
    for (std::size_t g = 0; g < groups.size(); ++g)
      result.log_means[g] = std::log(result.log_means[g] / sizes[g]);
    return result;
  };
  const CountFit fit = fit_counts(*coarse, *NoisySystem::of(*coarse), terms.terms(), sums,
                                  {counts, without_empty_regions({counts, sizes})}, options);
  std::ignore = sums(fit.shape, fit.effects, {});

  const auto misplaced_by = [&](std::span<const double> weights) {
    const std::vector<double> wholes = by_group(weights);
    double error = 0;
    for (std::size_t g = 0; g < groups.size(); ++g) {
      for (const Index i : groups[g]) error += std::abs(counts[g] * weights[i] / wholes[g] - data.counts[i]);
    }
    return error / 2 / total;
  };
  return SplitCheck{std::ssize(groups), misplaced_by(amounts), misplaced_by(areas)};
}

}  // namespace lamina
