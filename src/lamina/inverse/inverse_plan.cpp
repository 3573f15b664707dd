#include "lamina/inverse/inverse_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {
namespace {

using inverse::as_vector;

std::shared_ptr<const InversePlan::State> first_state(const Context& context, ForwardModel model,
                                                      const InverseOptions& options) {
  if (options.basis < 4 || options.basis > most_inverse_splines)
    throw LimitError(fmt::format("the basis has {} B-splines; it must have from 4 to {}", options.basis,
                                 most_inverse_splines));
  if (model.size < 1 || !model.respond) throw InputError("the model gives no data");
  context.require_memory(
      8.0 * static_cast<double>(8 * model.size * options.basis + 3 * std::ssize(options.covariance)),
      fmt::format("{} data on {} B-splines", model.size, options.basis), "use fewer of either");
  const Stage stage(context, "factorise");
  const BSplineBasis basis = BSplineBasis::uniform(model.low, model.high, options.basis);
  std::vector<double> profile = model.start
                                    ? basis.interpolate(options.profile ? options.profile : model.start)
                                    : std::vector<double>(basis.size());
  inverse::Whitener whitener(model.size, options.weights, options.covariance);
  return std::make_shared<InversePlan::State>(
      std::make_shared<inverse::Setting>(context, std::move(model), basis, inverse::Modes(basis),
                                         std::move(whitener)),
      std::move(profile));
}

}  // namespace

double inverse::penalty_of(const BSplineBasis& basis, std::span<const double> coefficients) {
  return std::max(
      0.0,
      as_vector(coefficients).dot(inverse::as_matrix(basis.gram(2), basis.size()) * as_vector(coefficients)));
}

ForwardModel::Response inverse::response_of(const ForwardModel& model, const BSplineBasis& basis,
                                            std::span<const double> coefficients, bool with_jacobian) {
  ForwardModel::Response response = model.respond(basis, coefficients, with_jacobian);
  if (with_jacobian && !(as_vector(response.values).allFinite() && as_vector(response.jacobian).allFinite()))
    throw InputError(
        "the model's values or derivatives are not finite; check its settings and the first guess at the "
        "function");
  if (std::ssize(response.values) != model.size ||
      (with_jacobian && std::ssize(response.jacobian) != model.size * basis.size()))
    throw InputError(fmt::format("the model must give {} values, and their derivatives by {} coefficients",
                                 model.size, basis.size()));
  return response;
}

InversePlan::State::State(std::shared_ptr<const inverse::Setting> its_setting,
                          std::vector<double> its_profile)
    : setting(std::move(its_setting)), profile(std::move(its_profile)) {
  const ForwardModel::Response response = inverse::response_of(setting->model, setting->basis, profile, true);
  jacobian = inverse::as_matrix(response.jacobian, setting->model.size);
  // Doubling f would then move the data by no more than their rounding.
  if (const double size = as_vector(profile).norm();
      size > 0 && jacobian.norm() * size < 1e-11 * as_vector(response.values).norm())
    jacobian.setZero();
  offset = as_vector(response.values) - inverse::times(jacobian, as_vector(profile));
  design = setting->whitener.whitened(jacobian);
  decomposed = inverse::Spectrum::of(design, setting->modes);
}

const inverse::Spectrum& InversePlan::State::spectrum() const {
  if (decomposed) return *decomposed;
  throw InputError(design.isZero(0) ? "the measurements carry no information on the function: they stay the "
                                      "same whatever it is; change the experiment"
                                    : "the measurements cannot tell all straight lines apart, and the "
                                      "penalty leaves those free; add some that can");
}

inverse::Vector InversePlan::State::linearised(std::span<const double> values) const {
  if (std::ssize(values) != offset.size() || !as_vector(values).allFinite())
    throw InputError(fmt::format("the model gives {} data, so it needs as many finite values; there are {}",
                                 offset.size(), values.size()));
  return setting->whitener.whitened(as_vector(values) - offset);
}

InversePlan::InversePlan(const Context& context, ForwardModel model, const InverseOptions& options)
    : state_(first_state(context, std::move(model), options)) {}

const BSplineBasis& InversePlan::basis() const {
  return state_->setting->basis;
}

Index InversePlan::size() const {
  return state_->setting->model.size;
}

std::vector<double> InversePlan::eigenvalues() const {
  return state_->decomposed ? inverse::entries_of(state_->decomposed->eigenvalues) : std::vector<double>();
}

SmoothingSummary InversePlan::smoothing(const SmoothingOptions& options) const {
  check_options(options);
  if (!options.lambda && !options.edf)
    throw InputError("without data no criterion can choose; give lambda or edf");
  const SmoothingSummary summary =
      inverse::fit_linearised(*this, inverse::entries_of(state_->offset), {.smoothing = options}).summary;
  return {
      .criterion = summary.criterion, .lambda = summary.lambda, .edf = summary.edf, .sigma = options.sigma};
}

InverseFit InversePlan::fit(std::span<const double> values, const InverseFitOptions& options) const {
  check_options(options.smoothing);
  const Stage stage(state_->setting->context, "smooth");
  const ForwardModel& model = state_->setting->model;
  InverseFit result = model.start ? inverse::fit_by_steps(*this, values, options)
                                  : inverse::fit_linearised(*this, values, options);
  result.fitted = model.start
                      ? inverse::response_of(model, basis(), result.coefficients, false).values
                      : inverse::entries_of(state_->offset +
                                            inverse::times(state_->jacobian, as_vector(result.coefficients)));
  result.summary.penalty = inverse::penalty_of(basis(), result.coefficients);
  result.lower = options.lower;
  result.upper = options.upper;
  return result;
}

double InverseFit::operator()(double t) const {
  const double value = plan.basis().evaluate(coefficients, t);
  return std::min(std::max(value, lower.value_or(value)),
                  upper.value_or(std::numeric_limits<double>::infinity()));
}

}  // namespace lamina
