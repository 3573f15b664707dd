#include <fmt/format.h>

#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina::inverse {
namespace {

/// Whitened data, split along a spectrum.
class SplitData {
 public:
  SplitData(const InversePlan::State& plan, const Vector& data, bool leave_one_out)
      : spectrum_(plan.spectrum()),
        components_(transposed_times(spectrum_.directions, data)),
        rest_(Vector::Zero(data.size())) {
    if (components_.size() < data.size()) rest_ = data - times(spectrum_.directions, components_);
    rest_squared_ = rest_.squaredNorm();
    if (!leave_one_out) return;
    by_datum_ = plan.setting->whitener.by_datum(spectrum_.directions);
    squares_ = by_datum_.cwiseAbs2();
    rest_ = plan.setting->whitener.by_datum(rest_);
    unreached_ = Vector::Zero(data.size());
    if (components_.size() < data.size()) unreached_ = (1 - squares_.rowwise().sum().array()).max(0);
  }

  [[nodiscard]] const Vector& components() const { return components_; }

  [[nodiscard]] FitMeasures measure(double lambda) const {
    const Vector removed = spectrum_.removed(lambda);
    const Vector residuals = removed.cwiseProduct(components_);
    const auto size = static_cast<double>(rest_.size());
    FitMeasures measures{.size = size,
                         .contrasts = size - 2,
                         .residual_df = size - static_cast<double>(removed.size()) + removed.sum(),
                         .residual_norm = std::sqrt(rest_squared_ + residuals.squaredNorm()),
                         .quadratic_form = rest_squared_ + residuals.dot(components_),
                         .log_determinant = removed.tail(removed.size() - 2).array().log().sum()};
    if (by_datum_.size() > 0)
      measures.leave_one_out =
          (rest_ + by_datum_ * residuals).cwiseQuotient(unreached_ + squares_ * removed).squaredNorm() / size;
    return measures;
  }

 private:
  const Spectrum& spectrum_;
  Vector components_;
  /// What no spline's data can match.
  Vector rest_;
  double rest_squared_ = 0;
  /// For leaving out data: the directions by datum, their squares, and 1 less each datum's greatest leverage.
  Matrix by_datum_;
  Matrix squares_;
  Vector unreached_;
};

SmoothingSummary summary_for_loss(const InversePlan::State& plan, const SplitData& data,
                                  const InverseFitOptions& options) {
  ScoreMinimum minimum = search_for_loss(plan, data.components(), options);
  SmoothingSummary summary = summarise_given_lambda(minimum.point.lambda, data.measure(minimum.point.lambda));
  summary.criterion =
      options.smoothing.criterion == Criterion::automatic ? Criterion::gcv : options.smoothing.criterion;
  summary.score = minimum.point.score;
  summary.curve = std::move(minimum.curve);
  if (minimum.place != ScoreMinimum::Place::inside) {
    summary.warnings.push_back(
        fmt::format("the estimate of the loss is least at the {} end of the range of lambda; a loss with "
                    "more functionals is steadier",
                    minimum.place == ScoreMinimum::Place::lowest ? "lower" : "upper"));
  }
  return summary;
}

SmoothingSummary choose_smoothing(const InversePlan::State& plan, const SplitData& data,
                                  const InverseFitOptions& options) {
  const SmoothingOptions& smoothing = options.smoothing;
  const Spectrum& spectrum = plan.spectrum();
  const auto rank = static_cast<double>(spectrum.directions.cols());
  if (smoothing.edf && !(*smoothing.edf >= 2 && *smoothing.edf <= rank))
    throw InputError(fmt::format(
        "edf is {:g}; it must lie from 2, a line, to {}, which is all that these data and B-splines hold",
        *smoothing.edf, rank));
  if (!options.loss.empty() && (smoothing.lambda || smoothing.edf))
    throw InputError("a loss serves to choose lambda, which is given already; leave one of them out");
  const Index spare = spectrum.directions.rows() - spectrum.directions.cols();
  if (spectrum.eigenvalues.size() == 0)
    return {
        .edf = rank,
        .sigma = spare > 0 ? std::optional(data.measure(1).sigma()) : std::nullopt,
        .warnings = {
            "the measurements see nothing but a straight line, which is the estimate whatever lambda is"}};
  if (smoothing.lambda == 0.0) {
    SmoothingSummary summary{.edf = rank};
    if (spare > 0) {
      summary.warnings.push_back(fmt::format(
          "the B-splines can match only {} of the {} data, so at lambda 0 the fit is by least squares", rank,
          spectrum.directions.rows()));
    }
    return summary;
  }
  if (smoothing.lambda) return summarise_given_lambda(*smoothing.lambda, data.measure(*smoothing.lambda));
  if (!options.loss.empty()) return summary_for_loss(plan, data, options);
  const Context& context = plan.setting->context;
  // The last components magnify the noise most, so coming near interpolation is ruinous here.
  constexpr double most_freedom = 0.8;
  return choose_lambda(
      context, smoothing, spectrum.grid(context),
      [&](double lambda) { return std::optional(data.measure(lambda)); }, most_freedom);
}

}  // namespace

InverseFit fit_linearised(const InversePlan& plan, std::span<const double> values,
                          const InverseFitOptions& options) {
  const InversePlan::State& state = plan.state();
  const Vector whitened = state.linearised(values);
  const SplitData data(state, whitened,
                       options.smoothing.criterion == Criterion::loo && options.loss.empty());
  InverseFit fit{.plan = plan, .summary = choose_smoothing(state, data, options)};
  const Vector kept = 1 - state.spectrum().removed(fit.summary.lambda).array();
  fit.coefficients = entries_of(times(state.spectrum().splines, kept.cwiseProduct(data.components())));
  if (options.lower || options.upper) impose_bounds(whitened, options, fit);
  if (options.smoothing.sigma) fit.summary.sigma = options.smoothing.sigma;
  return fit;
}

}  // namespace lamina::inverse
