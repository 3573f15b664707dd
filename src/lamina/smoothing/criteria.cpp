#include "lamina/smoothing/criteria.hpp"

#include <fmt/core.h>

#include <cmath>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

using Place = ScoreMinimum::Place;

struct Choice {
  Criterion criterion;
  ScoreMinimum minimum;
  FitMeasures measures;
};

Choice search_by(const Context& context, Criterion criterion, const LambdaGrid& grid,
                 const Measurer& measure) {
  ScoreMinimum minimum = minimise_score(context, grid, [&](double lambda) -> std::optional<CurvePoint> {
    const std::optional<FitMeasures> measures = measure(lambda);
    if (!measures) return std::nullopt;
    return CurvePoint{lambda, measures->score(criterion), measures->edf()};
  });
  const FitMeasures measures = measure(minimum.point.lambda).value();
  return {criterion, std::move(minimum), measures};
}

/// A minimum that leaves the residuals under a hundredth of the freedom is interpolation in all but name.
bool interpolates(const FitMeasures& measures) {
  return measures.residual_df < 0.01 * measures.contrasts;
}

std::optional<std::string> warning_for(const Choice& choice, const LambdaGrid& grid) {
  const char* name = choice.criterion == Criterion::gml ? "GML" : "GCV";
  const CurvePoint& point = choice.minimum.point;
  const Place place = choice.minimum.place;
  if (place == Place::inside) return std::nullopt;
  if (choice.measures.residual_norm == 0) {
    return "the values lie on a polynomial that the penalty leaves free, so every lambda gives the same fit";
  }
  if (place == Place::flat) {
    return fmt::format(
        "{} is the same at every lambda, as these data are too few to tell signal from noise, "
        "so the fit is the least-squares polynomial; give lambda for another",
        name);
  }
  if (place == Place::highest) {
    return fmt::format(
        "{} is least at the upper end of the range of lambda ({:.3g}, edf {:.2f}): the data "
        "show nothing beyond the least-squares polynomial, which is the fit",
        name, point.lambda, point.edf);
  }
  if (grid.floored) {
    return fmt::format(
        "lambda is floored at {:.3g} (edf {:.1f}), the lower end of its range: {} is still "
        "falling there, but rounding spoils smaller values; a lower order can follow the data "
        "more closely",
        point.lambda, point.edf, name);
  }
  return fmt::format(
      "{} is least at the lower end of the range of lambda ({:.3g}, edf {:.1f}): the fit "
      "interpolates the data, as if they had no noise; give lambda if they do",
      name, point.lambda, point.edf);
}

}  // namespace

double FitMeasures::sigma() const {
  return residual_norm / std::sqrt(residual_df);
}

double FitMeasures::score(Criterion criterion) const {
  if (criterion == Criterion::gml) return quadratic_form * std::exp(-log_determinant / contrasts);
  const double ratio = residual_norm / residual_df;
  return size * ratio * ratio;
}

void check_options(const SmoothingOptions& options) {
  if (options.lambda && !(*options.lambda >= 0 && std::isfinite(*options.lambda))) {
    throw InputError(fmt::format("lambda is {}; it must be finite, and 0 or more", *options.lambda));
  }
  if (!options.lambda && options.criterion == Criterion::fixed) {
    throw InputError(
        "the criterion is 'fixed', but no lambda is given; give one, or choose another criterion");
  }
}

SmoothingSummary choose_lambda(const Context& context, Criterion criterion, const LambdaGrid& grid,
                               const Measurer& measure) {
  const bool automatic = criterion == Criterion::automatic;
  Choice choice = search_by(context, automatic ? Criterion::gcv : criterion, grid, measure);
  std::vector<std::string> warnings;
  if (automatic && interpolates(choice.measures)) {
    warnings.push_back(fmt::format("GCV runs to interpolation (edf {:.1f} of {:.0f}), so GML chose lambda",
                                   choice.measures.edf(), choice.measures.size));
    choice = search_by(context, Criterion::gml, grid, measure);
  }
  if (auto warning = warning_for(choice, grid)) warnings.push_back(std::move(*warning));
  return {.criterion = choice.criterion,
          .lambda = choice.minimum.point.lambda,
          .score = choice.minimum.point.score,
          .edf = choice.minimum.point.edf,
          .sigma = choice.measures.sigma(),
          .curve = std::move(choice.minimum.curve),
          .warnings = std::move(warnings)};
}

SmoothingSummary summarise_given_lambda(double lambda, const FitMeasures& measures) {
  const CurvePoint point{lambda, measures.score(Criterion::gcv), measures.edf()};
  return {
      .lambda = lambda, .score = point.score, .edf = point.edf, .sigma = measures.sigma(), .curve = {point}};
}

}  // namespace lamina
