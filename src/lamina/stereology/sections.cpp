#include "lamina/stereology/sections.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/stereology/detail/section_operator.hpp"

namespace lamina {
namespace {

constexpr Index fewest_sections = 5;

/// The few values that rounded radii take, on the scale on which they were rounded.
class RadiusSteps {
 public:
  RadiusSteps(std::span<const double> radii, bool squared) : squared_(squared) {
    constexpr std::size_t most_values = 1000;
    for (const double radius : radii) {
      const double value = value_of(radius);
      const auto place = std::ranges::lower_bound(values_, value);
      if (place != values_.end() && *place == value) continue;
      if (values_.size() == most_values) return;
      values_.insert(place, value);
    }
    if (values_.size() < 3 || radii.size() < 2 * values_.size()) return;
    std::vector<double> gaps;
    for (std::size_t i = 1; i < values_.size(); ++i) gaps.push_back(values_[i] - values_[i - 1]);
    std::ranges::sort(gaps);
    // Areas have a long tail, which skips steps.
    step_ = gaps[(gaps.size() - 1) / (squared ? 4 : 2)];
  }

  [[nodiscard]] bool quantised() const { return step_ > 0; }

  /// The radius that is so many steps away, or 0.
  [[nodiscard]] double moved(double radius, double steps) const {
    return quantised() ? radius_at(value_of(radius) + steps * step_) : radius;
  }

  /// An edge near a value moves to where rounding turns to the next.
  [[nodiscard]] double between_steps(double edge) const { return radius_at(between_values(value_of(edge))); }

 private:
  [[nodiscard]] double value_of(double radius) const { return squared_ ? radius * radius : radius; }
  [[nodiscard]] double radius_at(double value) const {
    return squared_ ? std::sqrt(std::max(value, 0.0)) : std::max(value, 0.0);
  }

  [[nodiscard]] double between_values(double edge) const {
    const auto next = std::ranges::upper_bound(values_, edge);
    const double below = next == values_.begin() ? -HUGE_VAL : *(next - 1);
    const double above = next == values_.end() ? HUGE_VAL : *next;
    if (above - below < 1.5 * step_) return (below + above) / 2;
    if (edge - below < step_) return below + step_ / 2;
    return above - edge < step_ ? above - step_ / 2 : edge;
  }

  bool squared_;
  std::vector<double> values_;
  double step_ = 0;
};

Index bin_count(const BinOptions& options) {
  if (options.bins < 0 || options.bins > most_section_bins)
    throw InputError(
        fmt::format("{} bins were asked for; give from 1 to {}", options.bins, most_section_bins));
  if (options.bins > 0) return options.bins;
  if (options.method == UnfoldMethod::spline) return 80;
  if (options.method == UnfoldMethod::saltykov) return 15;
  return options.method == UnfoldMethod::emds ? 40 : 60;
}

/// The radius below which this share of the sections lie if all sizes of sphere are equally common.
double flat_quantile(Probe probe, double low, double high, double share) {
  const double top = high;
  const long double wanted = (1 - share) * section_moments(probe, low, top)[0];
  for (int step = 0; step < 60; ++step) {
    const double middle = (low + high) / 2;
    (section_moments(probe, middle, top)[0] > wanted ? low : high) = middle;
  }
  return low;
}

double edge_at(const BinOptions& options, double low, double high, double share) {
  if (options.method == UnfoldMethod::emds) return flat_quantile(options.probe, low, high, share);
  if (options.method != UnfoldMethod::spline) return std::lerp(low, high, share);
  // Logarithms of the radii themselves would spend all the bins near a limit of 0.
  constexpr double widest_ratio = 30;
  const double shift = std::max(0.0, (high - widest_ratio * low) / (widest_ratio - 1));
  return (low + shift) * std::pow((high + shift) / (low + shift), share) - shift;
}

std::vector<double> aligned_edges(const std::vector<double>& edges, const RadiusSteps& steps) {
  constexpr std::size_t fewest_edges = 7;
  const double narrowest = std::min(steps.moved(edges.back(), 1) - edges.back(), edges[1] - edges[0]) / 4;
  std::vector<double> aligned{edges.front()};
  for (const double edge : std::span(edges).subspan(1, edges.size() - 2)) {
    const double moved = steps.between_steps(edge);
    if (moved - aligned.back() > narrowest && edges.back() - moved > narrowest) aligned.push_back(moved);
  }
  aligned.push_back(edges.back());
  return aligned.size() < fewest_edges ? edges : aligned;
}

void check_radii(std::span<const double> radii, const BinOptions& options) {
  const double smallest = options.smallest.value_or(0);
  if (!(smallest >= 0) || !std::isfinite(smallest))
    throw InputError(fmt::format("the smallest radius is {}; it must be finite, and 0 or more", smallest));
  if (options.largest && !(*options.largest > smallest && std::isfinite(*options.largest))) {
    throw InputError(
        fmt::format("the largest radius is {}; it must be finite, and above {}", *options.largest, smallest));
  }
  Index counted = 0;
  for (Index i = 0; i < std::ssize(radii); ++i) {
    if (!(radii[i] > 0) || !std::isfinite(radii[i]))
      throw InputError(
          fmt::format("section {} has radius {}; radii must be positive and finite", i + 1, radii[i]));
    if (options.largest && radii[i] > *options.largest) {
      throw InputError(
          fmt::format("section {} has radius {:g}, above the largest radius, {:g}; raise that bound", i + 1,
                      radii[i], *options.largest));
    }
    if (radii[i] >= smallest) ++counted;
  }
  if (counted < fewest_sections) {
    throw InputError(
        fmt::format("only {} sections have a radius of {:g} or more, and {} are needed; measure more, or "
                    "lower the smallest radius, which is a radius whatever was measured",
                    counted, smallest, fewest_sections));
  }
}

}  // namespace

SectionHistogram bin_sections(std::span<const double> radii, const BinOptions& options) {
  const Index bins = bin_count(options);
  check_radii(radii, options);
  const RadiusSteps steps(radii, options.from_areas);
  const auto [least, most] = std::ranges::minmax(radii);
  // The largest sphere is seldom cut through its centre.
  const double high = options.largest.value_or(1.1 * most + (steps.moved(most, 0.5) - most));
  const double low = options.smallest.value_or(std::min(steps.moved(least, -0.5), 0.9 * high));
  std::vector<double> edges{low};
  for (Index i = 1; i < bins; ++i)
    edges.push_back(edge_at(options, low, high, static_cast<double>(i) / static_cast<double>(bins)));
  edges.push_back(high);
  if (steps.quantised() && options.bins == 0 && options.method != UnfoldMethod::saltykov)
    edges = aligned_edges(edges, steps);
  std::vector<double> counts = count_sections(radii, edges);
  return {std::move(edges), std::move(counts)};
}

std::vector<double> count_sections(std::span<const double> radii, std::span<const double> edges) {
  if (edges.size() < 2) throw InputError("a histogram needs two edges or more");
  std::vector<double> counts(edges.size() - 1);
  const auto inner = edges.subspan(1, edges.size() - 2);
  for (const double radius : radii) {
    if (radius >= edges.front() && radius <= edges.back())
      ++counts[std::ranges::upper_bound(inner, radius) - inner.begin()];
  }
  return counts;
}

}  // namespace lamina
