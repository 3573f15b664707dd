#include "lamina/smoothing/search/lambda_search.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>
#include <limits>
#include <map>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

/// A factor b / (b + n lambda) takes two decades to fall from 0.9 to 0.1, so no dip hides between these.
constexpr double steps_per_decade = 4;

/// Scores each lambda once, and keeps the points.
class ScoreRecord {
 public:
  ScoreRecord(const Context& context, const Scorer& scorer) : context_(context), scorer_(scorer) {}

  /// Scores are infinite where the scorer gives none.
  std::vector<CurvePoint> at(const std::vector<double>& lambdas) {
    std::vector<CurvePoint> points(lambdas.size());
    context_.parallel_for(std::ssize(lambdas), [&](Index i) { points[i] = look_up(lambdas[i]); });
    for (const CurvePoint& point : points) points_.emplace(point.lambda, point);
    return points;
  }
  CurvePoint at(double lambda) { return points_.emplace(lambda, look_up(lambda)).first->second; }

  [[nodiscard]] std::vector<CurvePoint> curve() const {
    std::vector<CurvePoint> result;
    for (const auto& [lambda, point] : points_) {
      if (std::isfinite(point.score)) result.push_back(point);
    }
    return result;
  }

 private:
  [[nodiscard]] CurvePoint look_up(double lambda) const {
    if (const auto known = points_.find(lambda); known != points_.end()) return known->second;
    const std::optional<CurvePoint> point = scorer_(lambda);
    if (point && std::isfinite(point->score)) return {lambda, point->score, point->edf};
    return {lambda, std::numeric_limits<double>::infinity(), 0};
  }

  const Context& context_;
  const Scorer& scorer_;
  std::map<double, CurvePoint> points_;
};

/// Comparing scores locates a minimum only to the root of their rounding error. A Newton step, on differences
/// over a span far wider than that, locates it to nearly the error itself.
CurvePoint polish_minimum(ScoreRecord& record, const CurvePoint& centre) {
  constexpr double span = 0.02;
  const auto moved = [&](double spans) { return centre.lambda * std::exp(spans * span); };
  const std::vector<CurvePoint> near = record.at({moved(-2), moved(-1), moved(1), moved(2)});
  const double slope = 8 * (near[2].score - near[1].score) - (near[3].score - near[0].score);
  const double curvature =
      16 * (near[2].score + near[1].score) - (near[3].score + near[0].score) - 30 * centre.score;
  if (!(std::abs(slope) < curvature)) return centre;
  const CurvePoint polished = record.at(moved(-slope / curvature));
  return std::isfinite(polished.score) ? polished : centre;
}

/// The minimum between the neighbours of a point that is below both.
CurvePoint refine_minimum(ScoreRecord& record, double below, const CurvePoint& middle, double above) {
  constexpr int bits = 11;
  // The method starts at x = 0, which has its score already.
  const auto lambda_at = [&](double x) { return above * std::pow(below / above, -x); };
  const double x = boost::math::tools::brent_find_minima(
                       [&](double trial) { return record.at(lambda_at(trial)).score; }, -1.0, 0.0, bits)
                       .first;
  const CurvePoint found = record.at(lambda_at(x));
  return polish_minimum(record, found.score < middle.score ? found : middle);
}

}  // namespace

LambdaGrid lay_grid(const Context& context, double lowest, double highest,
                    const std::function<std::optional<double>(double)>& residual_df) {
  const auto lambda_at = [&](Index step) {
    return highest * std::pow(10.0, -static_cast<double>(step) / steps_per_decade);
  };
  LambdaGrid grid;
  std::vector<std::optional<double>> batch(context.threads());
  for (Index step = 0;; ++step) {
    const Index place = step % std::ssize(batch);
    if (place == 0) {
      context.parallel_for(std::ssize(batch), [&](Index i) {
        batch[i] = lambda_at(step + i) > lowest ? residual_df(lambda_at(step + i)) : std::nullopt;
      });
    }
    grid.floored = !batch[place];
    if (grid.floored) break;
    grid.lambdas.push_back(lambda_at(step));
    if (*batch[place] < edf_margin) break;
  }
  std::ranges::reverse(grid.lambdas);
  return grid;
}

ScoreMinimum minimise_score(const Context& context, const LambdaGrid& grid, const Scorer& scorer) {
  using enum ScoreMinimum::Place;
  ScoreRecord record(context, scorer);
  record.at(grid.lambdas);
  const std::vector<CurvePoint> scan = record.curve();
  if (scan.empty())
    throw NumericalError("no lambda could be scored; check the scale of the values and weights");

  constexpr double flatness = 1e-10;
  const auto [least, most] = std::ranges::minmax(scan, {}, &CurvePoint::score);
  if (scan.size() > 1 && most.score - least.score <= flatness * std::abs(most.score)) {
    return {flat, scan.back(), scan};
  }

  ScoreMinimum best{highest, scan.back(), {}};
  if (scan.front().score < best.point.score) best = {lowest, scan.front(), {}};
  for (Index i = 1; i + 1 < std::ssize(scan); ++i) {
    const double left = scan[i - 1].score - scan[i].score;
    const double right = scan[i + 1].score - scan[i].score;
    // A convex dip goes no further below its middle point than the higher neighbour is above it.
    if (left < 0 || right <= 0 || scan[i].score - std::max(left, right) > least.score) continue;
    const CurvePoint point = refine_minimum(record, scan[i - 1].lambda, scan[i], scan[i + 1].lambda);
    if (point.score < best.point.score) best = {inside, point, {}};
  }
  best.curve = record.curve();
  return best;
}

}  // namespace lamina
