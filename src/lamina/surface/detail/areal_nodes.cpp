#include "lamina/surface/detail/areal_nodes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/runs.hpp"
#include "lamina/quadrature/cell_runs.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

/// Exact, since the frame gives lattice nodes binary coordinates.
LatticeCell lattice_cell(const Functionals& functionals, int level, Index node) {
  const Grid& grid = *functionals.grid;
  const double steps = std::ldexp(1 / grid.cell, level);
  return {level, static_cast<Index>((grid.top - functionals.node(node)[1]) * steps),
          static_cast<Index>((functionals.node(node)[0] - grid.left) * steps)};
}

}  // namespace

template <class Visit>
void NodeDivider::for_each_covered(const Region& region, Visit visit) const {
  for (const detail::CellRun& run : detail::covered_runs(region, lattice_)) {
    if (run.fraction <= 0) continue;
    const LatticeCell end{level_, run.row, run.column + run.count};
    auto node = std::ranges::lower_bound(nodes_, LatticeCell{level_, run.row, run.column}, {}, &Node::cell);
    for (; node != nodes_.end() && node->cell < end; ++node) visit(node - nodes_.begin(), run.fraction);
  }
}

NodeDivider::NodeDivider(const SplineSpace& space, Index site, const Region& region)
    : level_(space.functionals().levels[site]),
      lattice_(detail::halved(*space.frame().grid, level_)),
      area_(area(region)) {
  const Functionals& means = space.functionals();
  for (Index j = means.starts[site]; j < means.starts[site + 1]; ++j)
    nodes_.push_back({lattice_cell(means, level_, j), j});
  std::ranges::sort(nodes_, {}, &Node::cell);
  for_each_covered(region, [&](Index k, double fraction) { nodes_[k].fraction = fraction; });

  const double doubt = 4 * detail::snap_distance(lattice_) / lattice_.cell;
  const auto is_hairline = [doubt](const Node& node) { return node.fraction <= doubt; };
  for (const Node& node : nodes_) {
    if (is_hairline(node)) hairlines_.push_back(node.index);
  }
  std::erase_if(nodes_, is_hairline);
}

std::vector<NodeWeight> NodeDivider::shares(const Region& part) const {
  std::vector<NodeWeight> found;
  for_each_covered(part, [&](Index k, double fraction) {
    found.push_back({nodes_[k].index, std::min(1.0, fraction / nodes_[k].fraction)});
  });
  const double share = area(part) / area_;
  for (const Index node : hairlines_) found.push_back({node, share});
  return found;
}

Point node_centre(const SplineSpace& space, Index site, Index node) {
  const LatticeCell cell = lattice_cell(space.functionals(), space.functionals().levels[site], node);
  return detail::halved(*space.frame().grid, cell.level).centre(cell.column, cell.row);
}

LargeVector<double> balanced_node_values(const SurfaceFit& fit) {
  const SurfaceFit::State& state = *fit.state();
  const SplineSpace& space = *state.plan->space;
  const Functionals& means = space.functionals();
  LargeVector<double> values = state.spline().at_own_nodes();
  for_each_item(space.context(), means.starts, [&](Index i) {
    const std::span<double> own(values.data() + means.starts[i], values.data() + means.starts[i + 1]);
    state.limits.rebalance(space.frame(), means, i, state.solution.fitted[i], own);
  });
  return values;
}

void add_node_sum(const SplineSpace& space, std::span<const NodeWeight> sum, Functionals& parts,
                  std::vector<Index>& starts) {
  if (sum.empty()) return starts.push_back(parts.size());
  const Functionals& means = space.functionals();
  std::vector<std::pair<LatticeCell, double>> cells;
  cells.reserve(sum.size());
  for (const auto& [node, weight] : sum) {
    const Index site = std::ranges::upper_bound(means.starts, node) - means.starts.begin() - 1;
    cells.emplace_back(lattice_cell(means, means.levels[site], node), weight);
  }
  std::ranges::sort(cells);

  std::vector<double> coordinates;
  std::vector<double> weights;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (k > 0 && space.ring() > 0 && cells[k].first.level != cells[k - 1].first.level) {
      parts.add(coordinates, weights, cells[k - 1].first.level);
      coordinates.clear();
      weights.clear();
    }
    const auto& [cell, weight] = cells[k];
    if (k > 0 && cell == cells[k - 1].first) {
      weights.back() += weight;
      continue;
    }
    const Point centre = detail::halved(*space.frame().grid, cell.level).centre(cell.column, cell.row);
    coordinates.insert(coordinates.end(), {centre.x, centre.y});
    weights.push_back(weight);
  }
  const int level = cells.back().first.level;
  parts.add(coordinates, weights, level == cells.front().first.level ? level : space.lone_level(level));
  starts.push_back(parts.size());
}

}  // namespace lamina
