#include "lamina/report/draw/axis.hpp"

#include <algorithm>
#include <cmath>

#include "lamina/geo/contours.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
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

}  // namespace

void Range::include(double value) {
  if (!std::isfinite(value)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

void Range::include(std::span<const double> values) {
  for (const double value : values) include(value);
}

std::string format_range(Range range) {
  return range.empty() ? "none" : format_number(range.low) + " to " + format_number(range.high);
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

}  // namespace lamina::report
