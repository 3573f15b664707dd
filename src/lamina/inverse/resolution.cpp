#include "lamina/inverse/resolution.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {
namespace inverse {
namespace {

/// For each place, the weight of each of the spectrum's directions in the estimate there.
Matrix direction_weights(const InversePlan& plan, std::span<const double> filter,
                         std::span<const double> places) {
  return as_vector(filter).asDiagonal() *
         transposed_times(plan.state().spectrum().splines, basis_at(plan.basis(), places));
}

Matrix euclidean_kernels(const InversePlan& plan, std::span<const double> filter,
                         std::span<const double> places) {
  return transposed_times(plan.state().spectrum().loadings, direction_weights(plan, filter, places));
}

/// For each place, the truth less the expected estimate of each B-spline.
Matrix biases(const InversePlan& plan, std::span<const double> filter, std::span<const double> places) {
  return basis_at(plan.basis(), places) - euclidean_kernels(plan, filter, places);
}

}  // namespace

void check_prior(const SplinePrior& prior, const BSplineBasis& basis) {
  if (prior.root.empty() || std::ssize(prior.root) % basis.size() != 0 ||
      !(prior.mean.empty() || std::ssize(prior.mean) == basis.size()) || !as_vector(prior.root).allFinite() ||
      !as_vector(prior.mean).allFinite())
    throw InputError(
        fmt::format("the prior must be finite, with a row for each of the {} B-splines", basis.size()));
}

}  // namespace inverse

using inverse::as_matrix;
using inverse::entries_of;
using inverse::times;
using inverse::transposed_times;

SplinePrior smooth_prior(const BSplineBasis& basis, const std::function<double(double)>& mean,
                         double deviation, double length) {
  if (!(deviation > 0 && length > 0)) throw InputError("a prior's deviation and length must be positive");
  // Such a process is white noise under a bell, and bells a quarter of the length apart sum it to rounding.
  const double span = basis.breaks().back() - basis.breaks().front();
  if (length < span / 1000) throw LimitError("a prior's length must be at least a thousandth of the domain");
  const double step = length / 4;
  const double height = deviation * std::sqrt(step * std::sqrt(2 / std::numbers::pi) / length);
  SplinePrior prior{basis.interpolate(mean)};
  for (Index k = -20; static_cast<double>(k - 20) * step <= span; ++k) {
    const double centre = basis.breaks().front() + static_cast<double>(k) * step;
    const std::vector<double> bell =
        basis.interpolate([&](double t) { return height * std::exp(-std::pow((t - centre) / length, 2)); });
    prior.root.insert(prior.root.end(), bell.begin(), bell.end());
  }
  return prior;
}

SplinePrior sobolev_ball(const InversePlan& plan, double radius) {
  if (!(radius > 0)) throw InputError("the bound on the Sobolev norm must be positive");
  return {.root = entries_of(radius * plan.state().setting->modes.sobolev_root)};
}

Resolution::Resolution(InversePlan plan, double lambda) : plan_(std::move(plan)) {
  check_options({.lambda = lambda});
  filter_ = entries_of(1 - plan_.state().spectrum().removed(lambda).array());
}

std::vector<double> Resolution::impulse_responses(double t) const {
  const InversePlan::State& state = plan_.state();
  return entries_of(state.setting->whitener.transposed(
      times(state.spectrum().directions, inverse::direction_weights(plan_, filter_, {&t, 1}))));
}

std::vector<double> Resolution::averaging_kernel(double t, KernelForm form) const {
  const inverse::Matrix kernel = inverse::euclidean_kernels(plan_, filter_, {&t, 1});
  if (form == KernelForm::euclidean) return entries_of(kernel);
  const inverse::Modes& modes = plan_.state().setting->modes;
  const inverse::Matrix& root = form == KernelForm::l2 ? modes.coefficients : modes.sobolev_root;
  return entries_of(times(root, transposed_times(root, kernel)));
}

std::vector<double> Resolution::extremal_function(double t) const {
  const inverse::Matrix& root = plan_.state().setting->modes.sobolev_root;
  return entries_of(
      times(root, transposed_times(root, inverse::biases(plan_, filter_, {&t, 1})).normalized()));
}

std::vector<double> Resolution::standard_errors(std::span<const double> places) const {
  return entries_of(inverse::direction_weights(plan_, filter_, places).colwise().norm());
}

std::vector<double> Resolution::average_bias(std::span<const double> places, const SplinePrior& prior) const {
  inverse::check_prior(prior, plan_.basis());
  std::vector<double> columns = prior.root;
  columns.insert(columns.end(), prior.mean.begin(), prior.mean.end());
  return entries_of(
      transposed_times(as_matrix(columns, plan_.basis().size()), inverse::biases(plan_, filter_, places))
          .colwise()
          .norm());
}

std::vector<double> Resolution::maximum_bias(std::span<const double> places) const {
  return average_bias(places, sobolev_ball(plan_));
}

std::vector<double> Resolution::mean_squared_errors(std::span<const double> places, const SplinePrior& prior,
                                                    double sigma) const {
  return entries_of(inverse::as_vector(average_bias(places, prior)).cwiseAbs2() +
                    (sigma * inverse::as_vector(standard_errors(places))).cwiseAbs2());
}

std::vector<Resolution::Shape> Resolution::shapes(std::span<const double> places) const {
  // The absolute value has kinks, so a midpoint rule does as well as any.
  const BSplineBasis& basis = plan_.basis();
  const Index count = std::max<Index>(2000, 10 * basis.size());
  const double low = basis.breaks().front();
  const double step = (basis.breaks().back() - low) / static_cast<double>(count);
  const Eigen::ArrayXd nodes =
      Eigen::ArrayXd::LinSpaced(count, low + step / 2, basis.breaks().back() - step / 2);
  Eigen::Matrix4Xd pieces(4, count);
  std::vector<Index> firsts(count);
  for (Index j = 0; j < count; ++j) firsts[j] = basis.nonzero_at(nodes[j], {&pieces(0, j), 4});

  const inverse::Matrix& modes = plan_.state().setting->modes.coefficients;
  const inverse::Matrix kernels =
      times(modes, transposed_times(modes, inverse::euclidean_kernels(plan_, filter_, places)));
  std::vector<Shape> result(places.size());
  plan_.state().setting->context.parallel_for(kernels.cols(), [&](Index k) {
    Eigen::ArrayXd mass(count);
    for (Index j = 0; j < count; ++j)
      mass[j] = std::abs(pieces.col(j).dot(kernels.col(k).segment<4>(firsts[j])));
    mass /= mass.sum();
    const double centre = (mass * nodes).sum();
    const double spread = std::sqrt((mass * (nodes - centre).square()).sum());
    result[k] = {centre, spread, (mass * (nodes - centre).cube()).sum() / std::pow(spread, 3)};
  });
  return result;
}

}  // namespace lamina
