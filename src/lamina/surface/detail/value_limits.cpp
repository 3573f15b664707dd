#include "lamina/surface/detail/value_limits.hpp"

#include <algorithm>
#include <cmath>

namespace lamina {

ValueLimits::Range ValueLimits::of(const Frame& frame, const Functionals& functionals, Index i) const {
  Range sum{0, 0};
  double weight = 0;
  for (Index j = functionals.starts[i]; j < functionals.starts[i + 1]; ++j) {
    if (functionals.weights[j] < 0) return {};
    if (functionals.weights[j] == 0) continue;
    const Range range = at(frame, functionals.node(j));
    sum = {sum.low + functionals.weights[j] * range.low, sum.high + functionals.weights[j] * range.high};
    weight += functionals.weights[j];
  }
  // A mean has the very bounds of its nodes, whatever rounding does to the sum of its weights.
  return !vary() && std::abs(weight - 1) < 1e-9 ? at(frame, {}) : sum;
}

void ValueLimits::clamp(const Frame& frame, const Functionals& places, std::span<double> values) const {
  if (!any()) return;
  for (Index j = 0; j < places.nodes(); ++j) values[j] = at(frame, places.node(j)).clamp(values[j]);
}

void ValueLimits::rebalance(const Frame& frame, const Functionals& functionals, Index i, double target,
                            std::span<double> values) const {
  const Index first = functionals.starts[i];
  double mean = 0;
  for (Index j = 0; j < std::ssize(values); ++j) {
    values[j] = at(frame, functionals.node(first + j)).clamp(values[j]);
    mean += functionals.weights[first + j] * values[j];
  }
  const auto side = mean > target ? &Range::low : &Range::high;
  const double limit = any() ? of(frame, functionals, i).*side : Range{}.*side;
  const bool towards_bound = std::isfinite(limit) && mean != limit;
  const double kept = towards_bound ? std::clamp((target - limit) / (mean - limit), 0.0, 1.0) : 1;
  for (Index j = 0; j < std::ssize(values); ++j) {
    const Range range = at(frame, functionals.node(first + j));
    const bool scaled = towards_bound && std::isfinite(range.*side);
    values[j] =
        range.clamp(scaled ? range.*side + kept * (values[j] - range.*side) : values[j] + (target - mean));
  }
}

}  // namespace lamina
