#include "lamina/likelihood/constant_risk.hpp"

#include <boost/random/binomial_distribution.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/division.hpp"
#include "lamina/core/random.hpp"

namespace lamina {
namespace {

/// The regions that have data, in an order in which every group is a run.
class Halvings {
 public:
  Halvings(std::span<const Point> centres, const Counts& data) : binomial_(data.binomial) {
    for (Index i = 0; i < std::ssize(centres); ++i) {
      if (data.sizes[i] > 0) order_.push_back(i);
    }
    groups_.push_back({0, std::ssize(order_)});
    for (std::size_t k = 0; k < groups_.size(); ++k) halve(k, centres, data.sizes);
  }

  [[nodiscard]] const std::vector<Index>& order() const { return order_; }

  /// Half the deviance after each round, and then that of the most unusual group. Both arguments go in
  /// order().
  [[nodiscard]] std::vector<double> statistics(std::span<const double> counts,
                                               std::span<const double> sizes) const {
    struct Tallied {
      double count;
      double size;
      double fit;
    };
    std::vector<Tallied> sums(groups_.size());
    std::vector<double> found(groups_.back().round + 1);
    for (Index k = std::ssize(groups_) - 1; k >= 0; --k) {
      const Group& group = groups_[k];
      Tallied& sum = sums[k];
      if (group.halves == 0) {
        sum = {counts[group.first], sizes[group.first], fit(counts[group.first], sizes[group.first])};
        continue;
      }
      const Tallied& a = sums[group.halves];
      const Tallied& b = sums[group.halves + 1];
      sum = {a.count + b.count, a.size + b.size, fit(a.count + b.count, a.size + b.size)};
      found[group.round] += a.fit + b.fit - sum.fit;
    }
    std::partial_sum(found.begin(), found.end() - 1, found.begin());
    const Tallied& all = sums[0];
    for (const Tallied& sum : std::span(sums).subspan(1))
      found.back() =
          std::max(found.back(), sum.fit + fit(all.count - sum.count, all.size - sum.size) - all.fit);
    return found;
  }

 private:
  struct Group {
    Index first = 0;
    Index last = 0;
    Index round = 0;
    /// The first of its two halves; 0 for a single region.
    Index halves = 0;
  };

  /// The log likelihood of a group at its own rate.
  [[nodiscard]] double fit(double count, double size) const {
    const auto term = [size](double part) { return part > 0 && size > 0 ? part * std::log(part / size) : 0; };
    return term(count) + (binomial_ ? term(size - count) : 0);
  }

  void halve(std::size_t k, std::span<const Point> centres, std::span<const double> sizes) {
    const Group group = groups_[k];
    const std::span members = std::span(order_).subspan(group.first, group.last - group.first);
    if (members.size() < 2) return;
    const auto extent = [&](double Point::* axis) {
      const auto [low, high] = std::ranges::minmax(members, {}, [&](Index i) { return centres[i].*axis; });
      return centres[high].*axis - centres[low].*axis;
    };
    const auto axis = extent(&Point::x) > extent(&Point::y) ? &Point::x : &Point::y;
    std::ranges::stable_sort(members, {}, [&](Index i) { return centres[i].*axis; });
    double rest = 0;
    for (const Index i : members) rest += sizes[i] / 2;
    Index cut = 0;
    while (cut < std::ssize(members) && rest > sizes[members[cut]] / 2) rest -= sizes[members[cut++]];
    // Each side keeps a quarter of the regions, or very unequal sizes would make the rounds many.
    const Index fewest = (std::ssize(members) + 3) / 4;
    cut = group.first + std::clamp(cut, fewest, std::ssize(members) - fewest);
    groups_[k].halves = std::ssize(groups_);
    groups_.push_back({group.first, cut, group.round + 1});
    groups_.push_back({cut, group.last, group.round + 1});
  }

  bool binomial_;
  std::vector<Index> order_;
  /// Round after round.
  std::vector<Group> groups_;
};

/// A stream as Boost's distributions take it.
struct StreamEngine {
  using result_type = std::uint64_t;  // NOLINT(readability-identifier-naming)
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()() { return stream.bits(); }

  RandomStream stream;
};

/// For each value, how many are as great, to rounding.
std::vector<double> ranks_from_top(const std::vector<double>& values) {
  std::vector<double> sorted = values;
  std::ranges::sort(sorted);
  std::vector<double> ranks(values.size());
  std::ranges::transform(values, ranks.begin(), [&](double value) {
    return static_cast<double>(sorted.end() - std::ranges::lower_bound(sorted, value - 1e-7));
  });
  return ranks;
}

}  // namespace

std::vector<Point> centres_of(const Context& context, const Functionals& regions) {
  std::vector<Point> centres(regions.size());
  for (Index i = 0; i < regions.size(); ++i) {
    for (Index j = regions.starts[i]; j < regions.starts[i + 1]; ++j) {
      centres[i].x += regions.weights[j] * regions.node(j)[0];
      centres[i].y += regions.weights[j] * regions.node(j)[1];
    }
  }
  add_up_members(context, "the centres", centres, {&Point::x, &Point::y});
  return centres;
}

ConstantRiskTest test_constant_risk(const Context& context, std::span<const Point> centres,
                                    const Counts& data, Index draws, std::uint64_t seed) {
  const Halvings halvings(centres, data);
  std::vector<double> counts;
  std::vector<double> sizes;
  std::vector<double> drawn_sizes;
  for (const Index i : halvings.order()) {
    counts.push_back(data.counts[i]);
    sizes.push_back(data.sizes[i]);
    drawn_sizes.push_back(data.binomial ? std::ceil(data.sizes[i]) : data.sizes[i]);
  }
  if (counts.size() < 2) return {};
  const double rate = std::reduce(counts.begin(), counts.end()) / std::reduce(sizes.begin(), sizes.end());

  std::vector<std::vector<double>> statistics(draws + 1);
  statistics[0] = halvings.statistics(counts, sizes);
  context.parallel_for(draws, [&](Index draw) {
    StreamEngine engine{RandomStream(seed, 0, draw)};
    std::vector<double> drawn(counts.size());
    std::ranges::transform(drawn_sizes, drawn.begin(), [&](double size) {
      using Binomial = boost::random::binomial_distribution<Index>;
      return static_cast<double>(data.binomial ? Binomial(static_cast<Index>(size), rate)(engine)
                                               : engine.stream.poisson(rate * size));
    });
    statistics[draw + 1] = halvings.statistics(drawn, drawn_sizes);
  });

  std::vector<double> combined(draws + 1);
  std::vector<double> column(draws + 1);
  for (std::size_t k = 0; k < statistics[0].size(); ++k) {
    std::ranges::transform(statistics, column.begin(),
                           [k](const std::vector<double>& row) { return row[k]; });
    std::ranges::transform(combined, ranks_from_top(column), combined.begin(),
                           [](double sum, double rank) { return sum - std::log(rank); });
  }
  return {std::max(0.0, 2 * statistics[0][statistics[0].size() - 2]),
          ranks_from_top(combined)[0] / static_cast<double>(draws + 1), draws};
}

}  // namespace lamina
