#include "lamina/surface/detail/repeat_scatter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace lamina {
namespace {

/// The rows of one site that have one value.
struct TiedRows {
  double value = 0;
  std::vector<Index> rows;
};

/// For each site, ascending. Values within `rounding` of each other are one.
struct SiteTies {
  SiteTies(const Merging& merging, std::span<const double> values, Index count, double rounding)
      : sites(count) {
    std::vector<Index> order(values.size());
    std::iota(order.begin(), order.end(), Index{0});
    std::ranges::stable_sort(order, {}, [&](Index row) { return values[row]; });
    double before = -HUGE_VAL;
    for (const Index row : order) {
      std::vector<TiedRows>& site = sites[merging.sites[row]];
      if (site.empty() || values[row] - site.back().value > rounding) site.push_back({values[row], {}});
      site.back().rows.push_back(row);
      if (values[row] - before > rounding) step = std::min(step, values[row] - before);
      before = values[row];
    }
  }

  std::vector<std::vector<TiedRows>> sites;
  /// The least difference between any two values.
  double step = HUGE_VAL;
};

/// Whether one of the two is the other with fewer decimal digits.
bool differ_by_rounding(double low, double high) {
  const double unit = std::pow(10.0, std::ceil(std::log10(1.999 * (high - low))));
  return std::min(std::abs(std::remainder(low, unit)), std::abs(std::remainder(high, unit))) < 1e-6 * unit;
}

/// How the pairs of rows that share a site compare.
struct PairCensus {
  explicit PairCensus(std::span<const std::vector<TiedRows>> sites) {
    for (const std::vector<TiedRows>& site : sites) {
      double rows = 0;
      for (const TiedRows& tie : site) rows += static_cast<double>(tie.rows.size());
      repeated_sites += rows > 1 ? 1 : 0;
      mixed_sites += site.size() > 1 ? 1 : 0;
      double below = 0;
      for (std::size_t k = 0; k < site.size(); ++k) {
        const auto size = static_cast<double>(site[k].rows.size());
        if (k > 0) {
          distance += (site[k].value - site[k - 1].value) * below * (rows - below);
          all_rounded = all_rounded && differ_by_rounding(site[k - 1].value, site[k].value);
        }
        tied += size * (size - 1) / 2;
        differing += size * below;
        below += size;
      }
    }
  }

  [[nodiscard]] double mean_difference() const { return distance / differing; }

  /// Normal noise that is rounded to a step ties in about step / (3 mean difference) of the pairs. Up to
  /// three times that passes for chance, so labels of 0 and 1 always do.
  [[nodiscard]] bool ties_by_chance(double step) const {
    return tied / (tied + differing) <= step / mean_difference();
  }

  double tied = 0;
  double differing = 0;
  /// The sum of the differences, and whether dropped digits explain each of them.
  double distance = 0;
  bool all_rounded = true;
  /// The sites with several rows, and those with several values.
  Index repeated_sites = 0;
  Index mixed_sites = 0;
};

}  // namespace

RepeatScatter scatter_among_repeats(const Merging& merging, std::span<const double> values,
                                    std::span<const double> means) {
  constexpr Index fewest_repeats = 5;
  const Index n = std::ssize(means);
  if (n == std::ssize(values)) return {};
  const auto [least, most] = std::ranges::minmax(values);
  const double range = most - least;
  // A copy may have passed through single precision.
  const double rounding = 1e-7 * std::clamp(std::max(-least, most), range, 1000 * range);
  const auto [sites, step] = SiteTies(merging, values, n, rounding);
  const PairCensus pairs(sites);
  if (pairs.mixed_sites == 0) return {};

  const bool by_chance = pairs.ties_by_chance(step);
  // If hardly any site shows a difference, the rest are copies however coarse the values are.
  const bool agree_by_chance = by_chance && 10 * pairs.mixed_sites >= pairs.repeated_sites;
  const std::vector<double> weights = merging.site_sums(merging.weights);
  RepeatScatter scatter;
  for (Index site = 0; site < n; ++site) {
    const bool apart = sites[site].size() > 1 ? by_chance : agree_by_chance;
    for (const TiedRows& tie : sites[site]) {
      for (const Index row : tie.rows) {
        const double offset = values[row] - means[site];
        if (apart || row == tie.rows.front()) scatter.rows.push_back({site, 0, offset});
        scatter.rows.back().share += merging.weights[row];
        scatter.squares += merging.weights[row] * offset * offset;
      }
    }
  }
  for (RepeatScatter::Row& row : scatter.rows) row.share = std::min(1.0, row.share / weights[row.datum]);

  const Index repeats = std::ssize(scatter.rows) - n;
  // Rows that come again with fewer digits are copies too, and so are a few that barely differ.
  const double difference = pairs.mean_difference() / range;
  const bool retyped = pairs.all_rounded ? difference < 0.05 : 2 * repeats < n && difference < 0.005;
  if (repeats < std::min(fewest_repeats, n) || retyped) return {};
  scatter.freedom = static_cast<double>(repeats);
  return scatter;
}

}  // namespace lamina
