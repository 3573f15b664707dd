#include "lamina/surface/detail/bounds/worst_neighbours.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <unordered_map>

namespace lamina {
namespace {

/// Buckets are numbered by a sum of these times their coordinates and their level, which wraps around.
constexpr std::uint64_t bucket_steps[] = {0x9e3779b97f4a7c15, 0xc2b2ae3d27d4eb4f, 0x165667b19e3779f9,
                                          0xd6e8feb86659fd93, 0xa0761d6478bd642f};

std::uint64_t bucket_of(const Violation& violation, double spacing) {
  std::uint64_t bucket = bucket_steps[4] * static_cast<std::uint64_t>(violation.level);
  const double steps = std::ldexp(1 / spacing, violation.level);
  for (std::size_t axis = 0; axis < violation.place.size(); ++axis) {
    // The shift keeps points of a lattice off the buckets' edges.
    bucket +=
        bucket_steps[axis] * static_cast<std::uint64_t>(std::llround(violation.place[axis] * steps + 0.23));
  }
  return bucket;
}

std::vector<std::uint64_t> steps_to_neighbours(std::size_t dimension) {
  std::vector<std::uint64_t> steps{0};
  for (std::size_t axis = 0; axis < dimension; ++axis) {
    for (const std::uint64_t step : std::vector(steps))
      steps.insert(steps.end(), {step + bucket_steps[axis], step - bucket_steps[axis]});
  }
  return steps;
}

struct Hollow {
  /// The worst first.
  std::vector<const Violation*> deep;
  double volume = 0;
};

/// Appends the worst, and then always the farthest from those taken.
void spread_over(const Hollow& hollow, Index breadth, std::vector<Violation>& taken) {
  std::vector<double> gaps(hollow.deep.size(), std::numeric_limits<double>::infinity());
  for (Index count = 0; count < breadth; ++count) {
    const auto farthest = std::ranges::max_element(gaps);
    if (*farthest == 0) return;
    taken.push_back(*hollow.deep[farthest - gaps.begin()]);
    const std::span<const double> place = taken.back().place;
    for (std::size_t k = 0; k < gaps.size(); ++k) {
      gaps[k] = std::min(
          gaps[k], std::transform_reduce(place.begin(), place.end(), hollow.deep[k]->place.begin(), 0.0,
                                         std::plus(), [](double a, double b) { return (a - b) * (a - b); }));
    }
  }
}

}  // namespace

std::vector<Violation> worst_among_neighbours(std::span<const Violation> violations, double spacing,
                                              double spare, Index breadth) {
  if (spacing == 0 || violations.empty()) return {violations.begin(), violations.end()};
  std::vector<Index> order(violations.size());
  std::iota(order.begin(), order.end(), Index{0});
  std::ranges::sort(order, {}, [&](Index k) { return std::pair(-violations[k].shortfall, k); });

  // From the worst down, each joins the hollow of a neighbour that came before it, or starts one.
  const std::vector<std::uint64_t> steps = steps_to_neighbours(violations[0].place.size());
  std::unordered_map<std::uint64_t, Index> hollow_of(2 * violations.size());
  std::vector<Hollow> hollows;
  for (const Index k : order) {
    const std::uint64_t bucket = bucket_of(violations[k], spacing);
    auto near = hollow_of.end();
    for (auto step = steps.begin(); step != steps.end() && near == hollow_of.end(); ++step)
      near = hollow_of.find(bucket + *step);
    const Index hollow = near == hollow_of.end() ? std::ssize(hollows) : near->second;
    if (hollow == std::ssize(hollows)) hollows.emplace_back();
    std::vector<const Violation*>& deep = hollows[hollow].deep;
    if (deep.empty() || (breadth > 1 && violations[k].shortfall > 0.3 * deep[0]->shortfall))
      deep.push_back(&violations[k]);
    hollows[hollow].volume += violations[k].volume;
    hollow_of.emplace(bucket, hollow);
  }

  std::ranges::sort(hollows, {}, [](const Hollow& h) { return std::pair(-h.volume, h.deep[0]->key); });
  while (hollows.size() > 1 && hollows.back().volume < spare) {
    spare -= hollows.back().volume;
    hollows.pop_back();
  }
  std::vector<Violation> taken;
  for (const Hollow& hollow : hollows) spread_over(hollow, breadth, taken);
  return taken;
}

}  // namespace lamina
