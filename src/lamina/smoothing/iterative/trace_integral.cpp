#include "lamina/smoothing/iterative/trace_integral.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace lamina {
namespace {

/// The log odds, and their slope, at a natural logarithm of lambda.
struct OddsKnot {
  double place = 0;
  double value = 0;
  double slope = 0;
};

/// The slopes of the cubic spline through the knots, from those of parabolas, which the two ends keep. No
/// spectrum has one outside [-1, 0].
void set_slopes(std::vector<OddsKnot>& knots) {
  const auto chord = [&](Index k) {
    return (knots[k + 1].value - knots[k].value) / (knots[k + 1].place - knots[k].place);
  };
  const Index count = std::ssize(knots);
  for (Index k = 0; k < count && count > 2; ++k) {
    const Index mid = std::clamp<Index>(k, 1, count - 2);
    const double bend = (chord(mid) - chord(mid - 1)) / (knots[mid + 1].place - knots[mid - 1].place);
    const double slope =
        chord(mid - 1) + bend * (2 * knots[k].place - knots[mid - 1].place - knots[mid].place);
    knots[k].slope = std::clamp(slope, -1.0, 0.0);
  }
  // Each sweep at least halves the error.
  for (int sweep = 0; sweep < 12; ++sweep) {
    for (Index k = 1; k + 1 < count; ++k) {
      const double share = (knots[k].place - knots[k - 1].place) / (knots[k + 1].place - knots[k - 1].place);
      const double slope =
          std::lerp(3 * chord(k - 1) - knots[k - 1].slope, 3 * chord(k) - knots[k + 1].slope, share) / 2;
      knots[k].slope = std::clamp(slope, -1.0, 0.0);
    }
  }
}

/// Of (edf - M) / (n - M), by Simpson's rule on the cubic between the knots.
double share_integral(const OddsKnot& low, const OddsKnot& high) {
  constexpr int steps = 8;
  const double width = high.place - low.place;
  const double rise = high.value - low.value;
  double sum = 0;
  for (int step = 0; step <= steps; ++step) {
    const double t = static_cast<double>(step) / steps;
    const double bulge = (1 - t) * (width * low.slope - rise) - t * (width * high.slope - rise);
    const double weight = step % steps == 0 ? 1 : 2 + 2 * (step % 2);
    sum += weight / (1 + std::exp(-(low.value + t * rise + t * (1 - t) * bulge)));
  }
  return sum * width / (3 * steps);
}

}  // namespace

double freedom_log_odds(double residual_df, double contrasts) {
  return std::log(std::max(contrasts - residual_df, 1e-3) / residual_df);
}

void integrate_traces(std::map<double, FitMeasures>& measures) {
  std::vector<OddsKnot> knots;
  knots.reserve(measures.size());
  for (const auto& [decades, found] : measures)
    knots.push_back({std::numbers::ln10 * decades, freedom_log_odds(found.residual_df, found.contrasts), -1});
  set_slopes(knots);
  // Past the last knot the slope is -1.
  double integral = std::log1p(std::exp(knots.back().value));
  auto knot = knots.rbegin();
  for (auto entry = measures.rbegin(); entry != measures.rend(); ++entry, ++knot) {
    if (knot != knots.rbegin()) integral += share_integral(*knot, *std::prev(knot));
    entry->second.log_determinant = -entry->second.contrasts * integral;
  }
}

}  // namespace lamina
