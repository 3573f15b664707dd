#include "lamina/surface/detail/bounds/candidates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/quadrature/held.hpp"

namespace lamina {
namespace {

using Range = ValueLimits::Range;

/// Points along each axis of the lattices over scattered data, in 1 to 4 dimensions.
constexpr std::array<Index, 4> bound_lattice{1025, 101, 23, 11};
constexpr std::array<Index, 4> slope_lattice{513, 41, 12, 7};
/// A map with more nodes than a few times this is first solved on about this many.
constexpr double sample_nodes = 16'000;

struct Lattice {
  Lattice(const SplineSpace& space, Index per_axis) : side(per_axis) {
    for (int axis = 0; axis < space.functionals().dimension; ++axis) {
      const auto [low, high] = axis_range(space.context(), space.functionals(), axis);
      lows.push_back(low);
      highs.push_back(high);
      size *= side;
    }
  }

  [[nodiscard]] double step(int axis) const {
    return (highs[axis] - lows[axis]) / static_cast<double>(side - 1);
  }
  [[nodiscard]] double spacing() const {
    double widest = 0;
    for (int axis = 0; axis < std::ssize(lows); ++axis) widest = std::max(widest, step(axis));
    return widest;
  }
  [[nodiscard]] std::vector<double> point(Index number) const {
    std::vector<double> place;
    for (int axis = 0; axis < std::ssize(lows); ++axis, number /= side) {
      place.push_back(lows[axis] + static_cast<double>(number % side) * step(axis));
    }
    return place;
  }

  [[nodiscard]] std::vector<double> points() const {
    std::vector<double> coordinates;
    for (Index number = 0; number < size; ++number)
      std::ranges::copy(point(number), std::back_inserter(coordinates));
    return coordinates;
  }

  Index side;
  Index size = 1;
  std::vector<double> lows;
  std::vector<double> highs;
};

void require_ordered(const Range& range, const char* what) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (!(range.low <= range.high) || range.low == infinity || range.high == -infinity) {
    throw InputError(
        fmt::format("{} has a lower bound of {:g} and an upper one of {:g}, which nothing can meet", what,
                    range.low, range.high));
  }
}

std::vector<Range> ranges_at(const Frame& frame, const ValueLimits& limits, const Functionals& places) {
  std::vector<Range> ranges(limits.vary() ? places.nodes() : 1);
  for (Index j = 0; j < std::ssize(ranges); ++j)
    require_ordered(ranges[j] = limits.at(frame, places.node(j)), "the fit");
  return ranges;
}

Candidates sites_and_lattice(const SurfacePlan::State& plan, const ValueLimits& limits) {
  const Functionals data = fetch_all_nodes(plan.space->context(), plan.space->functionals());
  const Lattice lattice(*plan.space, bound_lattice[data.dimension - 1]);
  std::vector<double> coordinates(data.coordinates.begin(), data.coordinates.end());
  std::ranges::copy(lattice.points(), std::back_inserter(coordinates));
  Candidates candidates{
      .functionals = std::make_unique<Functionals>(point_values(coordinates, data.dimension)),
      .spacing = lattice.spacing()};
  const Index count = candidates.functionals->size();
  candidates.ranges = ranges_at(plan.space->frame(), limits, *candidates.functionals);
  // The sites and the lattice weigh the same in all.
  candidates.volumes.assign(count, 1 / static_cast<double>(lattice.size));
  std::fill_n(candidates.volumes.begin(), data.nodes(), 1 / static_cast<double>(data.nodes()));
  if (plan.space->has_points_only()) {
    candidates.covariates.resize(plan.covariate_scaling.size() * count);
    for (Index k = 0; k < plan.covariate_scaling.size(); ++k) {
      std::copy_n(&plan.covariates[k * data.size()], data.size(), &candidates.covariates[k * count]);
    }
  }
  return candidates;
}

// Lambda is chosen as in the paper: on a lattice of 1.6 points to a datum, without the sites. A datum that is
// held on its bound has neither residual nor leverage, and with many of those GCV falls all the way to
// interpolation.
Candidates coarse_lattice(const SurfacePlan::State& plan, const ValueLimits& limits) {
  const Functionals& data = plan.space->functionals();
  const auto side = std::lround(std::pow(1.6 * static_cast<double>(data.size()), 1.0 / data.dimension));
  const Lattice lattice(*plan.space, std::clamp<Index>(side, 3, bound_lattice[data.dimension - 1]));
  Candidates candidates{
      .functionals = std::make_unique<Functionals>(point_values(lattice.points(), data.dimension)),
      .volumes = LargeVector<double>(lattice.size, 1.0),
      .spacing = lattice.spacing(),
      .in_all = false};
  candidates.ranges = ranges_at(plan.space->frame(), limits, *candidates.functionals);
  return candidates;
}

Candidates map_nodes(const SurfacePlan::State& plan, const ValueLimits& limits,
                     std::span<const double> row_sizes) {
  const Functionals& data = plan.space->functionals();
  const std::vector<double> sizes =
      row_sizes.empty() ? std::vector<double>() : plan.merging.site_sums(row_sizes);
  Candidates candidates{.ranges = ranges_at(plan.space->frame(), limits, data),
                        .volumes = LargeVector<double>(data.nodes()),
                        .spacing = data.grid->cell};
  for_each_item(plan.space->context(), data.starts, [&](Index i) {
    if (!data.holds(i)) return;
    const auto weights = std::span(data.weights).subspan(data.starts[i], data.starts[i + 1] - data.starts[i]);
    // The heaviest node is a whole cell.
    const double size =
        sizes.empty() ? std::ldexp(1 / std::ranges::max(weights), -2 * data.levels[i]) : sizes[i];
    std::ranges::transform(weights, &candidates.volumes[data.starts[i]],
                           [&](double w) { return std::abs(size * w); });
  });
  return candidates;
}

/// Every few nodes each way, but some of each region.
Candidates sample_of(const SurfacePlan::State& plan, const Candidates& nodes) {
  const Functionals& data = plan.space->functionals();
  const double stride = std::floor(std::sqrt(static_cast<double>(data.nodes()) / sample_nodes));
  Candidates sample{.spacing = stride * data.grid->cell, .in_all = false};
  Functionals places{.grid = data.grid};
  for (Index i = 0; i < data.size(); ++i) {
    const auto count = static_cast<double>(data.starts[i + 1] - data.starts[i]);
    const auto own_stride = static_cast<Index>(std::clamp(std::sqrt(count / 9), 1.0, stride));
    const double steps = std::ldexp(1 / data.grid->cell, data.levels[i]);
    for (Index j = data.starts[i]; j < data.starts[i + 1]; ++j) {
      const auto chosen = [&](double offset) { return static_cast<Index>(offset * steps) % own_stride == 0; };
      if (!chosen(data.grid->top - data.node(j)[1]) || !chosen(data.node(j)[0] - data.grid->left)) continue;
      places.add(data.node(j), std::array{1.0}, plan.space->lone_level(data.levels[i]));
      sample.volumes.push_back(nodes.volumes[j] * static_cast<double>(own_stride * own_stride));
      sample.ranges.push_back(nodes.range(j));
    }
  }
  sample.functionals = std::make_unique<Functionals>(std::move(places));
  return sample;
}

/// Differences between neighbours along an axis: on the lattice, and across each site. On a line, the sites
/// join the lattice instead, so that the fitted values themselves are in order.
Candidates slopes(const SurfacePlan::State& plan, int axis, Range range) {
  const Functionals& data = plan.space->functionals();
  if (axis < 0 || axis >= data.dimension) {
    throw InputError(fmt::format("there is no coordinate {} to be monotone in; they run from 0 to {}", axis,
                                 data.dimension - 1));
  }
  const Lattice lattice(*plan.space, slope_lattice[data.dimension - 1]);
  const double step = lattice.step(axis);
  auto differences = std::make_unique<Functionals>(Functionals{.dimension = data.dimension});
  const auto add = [&](std::vector<double> from, double length) {
    const std::vector<double> to = from;
    from.insert(from.end(), to.begin(), to.end());
    from[data.dimension + axis] += length;
    differences->add(from, std::array{-1.0, 1.0});
  };
  if (data.dimension == 1) {
    std::vector<double> places(data.coordinates.begin(), data.coordinates.end());
    for (Index number = 0; number < lattice.size; ++number) places.push_back(lattice.point(number)[0]);
    std::ranges::sort(places);
    for (std::size_t k = 0; k + 1 < places.size(); ++k) add({places[k]}, places[k + 1] - places[k]);
  } else {
    for (Index number = 0; number < lattice.size; ++number) {
      if (const auto place = lattice.point(number); place[axis] < lattice.highs[axis] - step / 2)
        add(place, step);
    }
    for (Index j = 0; plan.space->has_points_only() && j < data.nodes(); ++j) {
      std::vector<double> place(data.node(j).begin(), data.node(j).end());
      place[axis] = std::clamp(place[axis] - step / 2, lattice.lows[axis], lattice.highs[axis] - step);
      add(place, step);
    }
  }
  return {.functionals = std::move(differences), .ranges = {range}, .spacing = lattice.spacing()};
}

Candidates given_functionals(const SplineSpace& space, const LinearConstraints& linear) {
  const Index count = linear.functionals.size();
  Candidates candidates{.functionals = std::make_unique<Functionals>(
                            space.frame().normalised(space.context(), linear.functionals)),
                        .ranges = std::vector<Range>(count)};
  for (const auto& [bounds, side] :
       {std::pair(&linear.lower, &Range::low), std::pair(&linear.upper, &Range::high)}) {
    if (!bounds->empty() && std::ssize(*bounds) != count) {
      throw InputError(fmt::format("{} bounds were given for {} linear constraints", bounds->size(), count));
    }
    for (Index j = 0; j < std::ssize(*bounds); ++j) candidates.ranges[j].*side = (*bounds)[j];
  }
  for (const Range& range : candidates.ranges) require_ordered(range, "a linear constraint");
  return candidates;
}

}  // namespace

std::vector<Candidates> lay_candidates(const SurfacePlan::State& plan, const Constraints& constraints) {
  if (!(constraints.tolerance >= 0 && constraints.tolerance < 1)) {
    throw InputError(fmt::format("the tolerance of the bounds is {}; it must be from 0 to below 1",
                                 constraints.tolerance));
  }
  const Functionals& data = plan.space->functionals();
  const ValueLimits limits{constraints.lower, constraints.upper};
  std::vector<Candidates> all;
  if (limits.any() && std::ranges::min(data.levels) == Functionals::scattered) {
    all.push_back(sites_and_lattice(plan, limits));
    all[0].in_sample = false;
    all.push_back(coarse_lattice(plan, limits));
  } else if (limits.any()) {
    all.push_back(map_nodes(plan, limits, constraints.sizes));
    if (node_ranks(plan.space->context()) == nullptr &&
        static_cast<double>(data.nodes()) >= 4 * sample_nodes) {
      all[0].in_sample = false;
      all.push_back(sample_of(plan, all[0]));
    }
  }
  for (const int axis : constraints.increasing) all.push_back(slopes(plan, axis, {.low = 0}));
  for (const int axis : constraints.decreasing) all.push_back(slopes(plan, axis, {.high = 0}));
  if (constraints.linear.functionals.size() > 0)
    all.push_back(given_functionals(*plan.space, constraints.linear));
  return all;
}

}  // namespace lamina
