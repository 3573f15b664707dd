#include "lamina/geo/axis.hpp"

#include <algorithm>
#include <cmath>

#include "lamina/geo/contours.hpp"

namespace lamina {
namespace {

Range drawable(Range range, bool logarithmic) {
  if (range.empty()) return {1, 10};
  const double size = std::max(std::abs(range.low), std::abs(range.high));
  if (size < 1e-290 && !logarithmic) return {0, 1};
  if (range.high - range.low > 1e-9 * size) return range;
  return {range.low - size / 10, range.high + size / 10};
}

/// Round values that reach at least from `low` to `high`: 1, 2, 5, or 1, 3, or every so many powers of ten.
std::vector<double> logarithmic_ticks(Range range, int intervals) {
  const double decades = std::log10(range.high) - std::log10(range.low);
  const double room = intervals / decades;
  const std::vector<double> digits = room >= 3   ? std::vector{1.0, 2.0, 5.0}
                                     : room >= 2 ? std::vector{1.0, 3.0}
                                                 : std::vector{1.0};
  const int stride = std::max(1, static_cast<int>(std::ceil(1 / room)));
  const int first = stride * static_cast<int>(std::floor(std::log10(range.low) / stride));
  std::vector<double> ticks;
  for (int exponent = first; ticks.empty() || ticks.back() < range.high; exponent += stride) {
    const double power = std::pow(10.0, std::abs(exponent));
    for (const double digit : digits) ticks.push_back(exponent < 0 ? digit / power : digit * power);
  }
  return ticks;
}

/// The ticks within the range, and the nearest at or beyond each end.
std::vector<double> enclosing_ticks(Range range, bool logarithmic, int intervals) {
  const double width = range.high - range.low;
  std::vector<double> ticks = logarithmic && range.high > 5 * range.low
                                  ? logarithmic_ticks(range, intervals)
                                  : round_levels(range.low - width, range.high + width, 3 * intervals);
  if (ticks.size() < 2) return {range.low, range.high};
  while (ticks.size() > 2 && ticks[1] <= range.low) ticks.erase(ticks.begin());
  while (ticks.size() > 2 && ticks[ticks.size() - 2] >= range.high) ticks.pop_back();
  if (logarithmic && ticks.front() <= 0) ticks.front() = range.low;
  return ticks;
}

std::vector<double> sorted_finite(std::span<const double> values) {
  std::vector<double> sorted(values.begin(), values.end());
  std::erase_if(sorted, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(sorted);
  return sorted;
}

std::vector<double> sorted_logarithms(std::span<const double> values) {
  std::vector<double> logarithms(values.begin(), values.end());
  for (double& value : logarithms) value = std::log(value);
  return sorted_finite(logarithms);
}

double quantile(std::span<const double> sorted, double share) {
  return sorted[std::lround(share * static_cast<double>(sorted.size() - 1))];
}

/// The range without its outliers: the middle nine tenths, and up to a quarter of their width to each side.
Range robust_range(std::span<const double> sorted) {
  if (sorted.empty()) return {};
  const double low = quantile(sorted, 0.05);
  const double high = quantile(sorted, 0.95);
  if (low == high) return {sorted.front(), sorted.back()};
  const double reach = (high - low) / 4;
  return {std::max(sorted.front(), low - reach), std::min(sorted.back(), high + reach)};
}

/// The least set of round ratios, in pairs about 1, that reaches `largest`.
std::vector<double> ratio_ticks(double largest) {
  if (largest <= 1.1) return {0.91, 0.95, 1, 1.05, 1.1};
  if (largest <= 1.25) return {0.8, 0.9, 1, 1.1, 1.25};
  if (largest <= 1.5) return {0.67, 0.8, 0.9, 1, 1.1, 1.25, 1.5};
  if (largest <= 2) return {0.5, 0.67, 0.8, 1, 1.25, 1.5, 2};
  if (largest <= 3) return {0.33, 0.5, 0.75, 1, 1.5, 2, 3};
  if (largest <= 5) return {0.2, 0.33, 0.5, 0.75, 1, 1.5, 2, 3, 5};
  if (largest <= 20) return {0.1, 0.2, 0.5, 1, 2, 5, 10};
  return {0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100};
}

}  // namespace

void Range::include(double value) {
  if (!std::isfinite(value)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

void Range::include(std::span<const double> values) {
  for (const double value : values) include(value);
}

Axis Axis::over(Range range, bool logarithmic, int intervals, double margin) {
  range = drawable(range, logarithmic);
  if (logarithmic) {
    const double factor = std::pow(range.high / range.low, margin);
    range = {range.low / factor, range.high * factor};
  } else {
    const double extra = margin * (range.high - range.low);
    range = {range.low - extra, range.high + extra};
  }
  Axis axis{range.low, range.high, logarithmic, enclosing_ticks(range, logarithmic, intervals)};
  std::erase_if(axis.ticks, [&](double tick) { return tick < axis.low || tick > axis.high; });
  return axis;
}

Axis Axis::between_ticks(Range range, bool logarithmic, int intervals) {
  const std::vector<double> ticks = enclosing_ticks(drawable(range, logarithmic), logarithmic, intervals);
  return {ticks.front(), ticks.back(), logarithmic, ticks};
}

double Axis::position(double value) const {
  if (!logarithmic) return (value - low) / (high - low);
  if (value <= 0) return -std::numeric_limits<double>::infinity();
  return std::log(value / low) / std::log(high / low);
}

Axis Axis::of_values(std::span<const double> values, bool always_logarithmic) {
  const bool logarithmic = always_logarithmic
                               ? std::ranges::any_of(values, [](double value) { return value > 0; })
                               : is_skewed(values);
  Range range = robust_range(logarithmic ? sorted_logarithms(values) : sorted_finite(values));
  if (logarithmic) range = {std::exp(range.low), std::exp(range.high)};
  return between_ticks(range, logarithmic, logarithmic ? 8 : 7);
}

Axis Axis::of_ratios(std::span<const double> values) {
  // Small counts scatter far below 1, so that side weighs less in setting the width.
  const std::vector<double> logarithms = sorted_logarithms(values);
  const double reach =
      logarithms.empty() ? 0 : std::max(quantile(logarithms, 0.95), -quantile(logarithms, 0.4));
  const std::vector<double> ticks = ratio_ticks(std::exp(reach));
  const double high = std::max(ticks.back(), 1 / ticks.front());
  return {1 / high, high, true, ticks};
}

Axis Axis::of_differences(std::span<const double> values) {
  const Range range = robust_range(sorted_finite(values));
  const double reach = std::max(-range.low, range.high);
  return between_ticks(reach > 0 ? Range{-reach, reach} : Range{-1, 1}, false, 6);
}

std::vector<double> Axis::levels(Range surface) const {
  const std::vector<double> finer = round_levels(surface.low, surface.high, 6);
  if (finer.empty()) return {};
  const auto crossed = [&](std::vector<double> candidates) {
    std::erase_if(candidates, [&](double level) { return level <= surface.low || level >= surface.high; });
    return candidates;
  };
  const std::vector<double> within = crossed(ticks);
  return within.size() >= 3 ? within : crossed(finer);
}

bool is_skewed(std::span<const double> values) {
  if (std::ranges::any_of(values, [](double value) { return value < 0; })) return false;
  const std::vector<double> logarithms = sorted_logarithms(values);
  if (logarithms.size() < 3) return false;
  const double low = std::exp(quantile(logarithms, 0.03));
  const double middle = std::exp(quantile(logarithms, 0.5));
  const double high = std::exp(quantile(logarithms, 0.97));
  return high > 15 * low && high - middle > 4 * (middle - low);
}

Range range_of(const Context& context, const Raster& raster) {
  std::vector<Range> rows(raster.grid.rows);
  context.parallel_for(raster.grid.rows, [&](Index row) {
    Range range;
    for (const double value :
         std::span(raster.values).subspan(row * raster.grid.columns, raster.grid.columns)) {
      if (value < range.low) range.low = value;
      if (value > range.high) range.high = value;
    }
    rows[row] = range;
  });
  Range all;
  for (const Range& row : rows) {
    all.include(row.low);
    all.include(row.high);
  }
  return all;
}

std::vector<double> clamped(std::span<const double> values, Range range) {
  std::vector<double> result(values.begin(), values.end());
  if (range.empty()) return result;
  for (double& value : result) value = std::clamp(value, range.low, range.high);
  return result;
}

}  // namespace lamina
