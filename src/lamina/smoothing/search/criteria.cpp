#include "lamina/smoothing/search/criteria.hpp"

#include <fmt/format.h>

#include <boost/math/tools/toms748_solve.hpp>
#include <cctype>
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

Choice search_by(const Context& context, Criterion criterion, double sigma, const LambdaGrid& grid,
                 const Measurer& measure) {
  ScoreMinimum minimum = minimise_score(context, grid, [&](double lambda) -> std::optional<CurvePoint> {
    const std::optional<FitMeasures> measures = measure(lambda);
    if (!measures) return std::nullopt;
    return CurvePoint{lambda, measures->score(criterion, sigma), measures->edf()};
  });
  const FitMeasures measures = measure(minimum.point.lambda).value();
  return {criterion, std::move(minimum), measures};
}

std::optional<std::string> warning_for(const Choice& choice, const LambdaGrid& grid) {
  std::string name(name_of(choice.criterion));
  for (char& letter : name) letter = static_cast<char>(std::toupper(letter));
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
  if (!grid.floored && choice.measures.scatter_df > 0) return std::nullopt;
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

SmoothingSummary lambda_for_edf(double edf, const LambdaGrid& grid, const Measurer& measure) {
  const auto excess = [&](double logarithm) {
    const std::optional<FitMeasures> measures = measure(std::exp(logarithm));
    if (!measures)
      throw ConditioningError(fmt::format("rounding spoils the fit at edf {:g}; ask for less", edf));
    return measures->edf() - edf;
  };
  // The grid stops within the margin of each limit, and twelve decades more come within rounding of it.
  const double beyond = 12 * std::log(10.0);
  const double low = std::log(grid.lambdas.front()) - (grid.floored ? 0 : beyond);
  double high = std::log(grid.lambdas.back()) + beyond;
  const double most = excess(low);
  if (most < -1e-6 * edf) {
    throw ConditioningError(fmt::format(
        "rounding spoils fits with an edf above {:.6g}; ask for less than that, or lower the order",
        edf + most));
  }
  if (most <= 0) {
    high = low;
  } else if (const double least = excess(high); least < 0) {
    std::uintmax_t most_steps = 100;
    const auto close = [](double a, double b) { return b - a < 1e-11; };
    high = boost::math::tools::toms748_solve(excess, low, high, most, least, close, most_steps).second;
  }
  SmoothingSummary summary = summarise_given_lambda(std::exp(high), measure(std::exp(high)).value());
  summary.criterion = Criterion::edf;
  return summary;
}

}  // namespace

FitMeasures FitMeasures::with(const RepeatScatter& scatter) const {
  FitMeasures measures = *this;
  measures.scatter_squares = scatter.squares;
  measures.scatter_df = scatter.freedom;
  return measures;
}

double FitMeasures::sigma() const {
  return std::hypot(residual_norm, std::sqrt(scatter_squares)) / std::sqrt(residual_df + scatter_df);
}

double FitMeasures::score(Criterion criterion, double known_sigma) const {
  if (criterion == Criterion::loo) return leave_one_out;
  if (criterion == Criterion::gml)
    return (quadratic_form + scatter_squares) * std::exp(-log_determinant / (contrasts + scatter_df));
  const double rows = size + scatter_df;
  const double norm = std::hypot(residual_norm, std::sqrt(scatter_squares));
  const double freedom = residual_df + scatter_df;
  if (criterion == Criterion::cp)
    return (norm * norm + known_sigma * known_sigma * (rows - 2 * freedom)) / rows;
  const double ratio = norm / freedom;
  return rows * ratio * ratio;
}

bool interpolates(const FitMeasures& measures) {
  return measures.residual_df + measures.scatter_df < 0.01 * measures.contrasts;
}

std::string gml_stands_in(const FitMeasures& by_gcv) {
  return fmt::format("GCV {} interpolation (edf {:.1f} of {:.0f}), so GML chose lambda",
                     interpolates(by_gcv) ? "runs to" : "comes near", by_gcv.edf(), by_gcv.size);
}

std::optional<std::string> doubt_about_repeats(const FitMeasures& chosen) {
  constexpr double fewest_data = 20;
  if (chosen.scatter_df == 0 || chosen.size < fewest_data || chosen.residual_df >= 0.01 * chosen.contrasts)
    return std::nullopt;
  return fmt::format(
      "the repeats show so little noise that the fit passes through their means (edf {:.1f} of {:.0f}); if "
      "they share their errors, as readings of one sample do, give one row for each site",
      chosen.edf(), chosen.size);
}

void check_options(const SmoothingOptions& options) {
  if (options.lambda && !(*options.lambda >= 0 && std::isfinite(*options.lambda))) {
    throw InputError(fmt::format("lambda is {}; it must be finite, and 0 or more", *options.lambda));
  }
  if (options.sigma && !(*options.sigma > 0 && std::isfinite(*options.sigma))) {
    throw InputError(fmt::format("sigma is {}; it must be positive and finite", *options.sigma));
  }
  if (options.lambda && options.edf)
    throw InputError("lambda and edf each fix the smoothing; give one of them");
  if (options.lambda || options.edf) return;
  if (options.criterion == Criterion::cp && !options.sigma) {
    throw InputError("the criterion 'cp' needs the noise's standard deviation; give sigma");
  }
  if (options.criterion == Criterion::edf) throw InputError("the criterion is 'edf', but no edf is given");
  if (options.criterion == Criterion::fixed) {
    throw InputError(
        "the criterion is 'fixed', but no lambda is given; give one, or choose another criterion");
  }
}

void check_edf(const SmoothingOptions& options, Index size, Index terms) {
  if (options.edf &&
      !(*options.edf >= static_cast<double>(terms) && *options.edf <= static_cast<double>(size))) {
    throw InputError(fmt::format("edf is {:g}; it must lie from {}, the unpenalised terms, to {}, the data",
                                 *options.edf, terms, size));
  }
}

LambdaGrid deepened(LambdaGrid grid, const RepeatScatter& scatter) {
  constexpr int further_steps = 24;
  std::vector<double>& lambdas = grid.lambdas;
  if (scatter.freedom == 0 || grid.floored || lambdas.size() < 2) return grid;
  const double ratio = lambdas[0] / lambdas[1];
  for (int step = 0; step < further_steps; ++step) lambdas.insert(lambdas.begin(), lambdas.front() * ratio);
  return grid;
}

SmoothingSummary choose_lambda(const Context& context, const SmoothingOptions& options,
                               const LambdaGrid& grid, const Measurer& measure, double most_freedom) {
  if (options.edf) return lambda_for_edf(*options.edf, grid, measure);
  const bool automatic = options.criterion == Criterion::automatic;
  Choice choice = search_by(context, automatic ? Criterion::gcv : options.criterion,
                            options.sigma.value_or(0), grid, measure);
  std::vector<std::string> warnings;
  if (automatic &&
      (interpolates(choice.measures) || choice.measures.edf() >= most_freedom * choice.measures.size)) {
    warnings.push_back(gml_stands_in(choice.measures));
    choice = search_by(context, Criterion::gml, 0, grid, measure);
  }
  if (auto warning = warning_for(choice, grid)) warnings.push_back(std::move(*warning));
  if (auto doubt = doubt_about_repeats(choice.measures)) warnings.push_back(std::move(*doubt));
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
