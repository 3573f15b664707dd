#pragma once

#include <optional>

#include "lamina/inverse/detail/algebra.hpp"
#include "lamina/inverse/resolution.hpp"
#include "lamina/smoothing/search/lambda_search.hpp"

// What a plan holds. Not part of the public interface.
namespace lamina {
namespace inverse {

/// The estimate from whitened data z is `splines` diag(filter) `directions`' z. The first two components are
/// the lines, which no lambda shrinks.
struct Spectrum {
  /// Empty if the data do not fix a line.
  [[nodiscard]] static std::optional<Spectrum> of(const Matrix& design, const Modes& modes);

  /// What smoothing takes off each component. Throws ConditioningError if lambda is too small for rounding.
  [[nodiscard]] Vector removed(double lambda) const;
  [[nodiscard]] LambdaGrid grid(const Context& context) const;

  /// Orthonormal.
  Matrix directions;
  Matrix splines;
  /// The coefficient of each direction in each B-spline's whitened data.
  Matrix loadings;
  /// Of the components after the lines.
  Vector eigenvalues;
};

/// What does not depend on where a model is linearised.
struct Setting {
  Context context;
  ForwardModel model;
  BSplineBasis basis;
  Modes modes;
  Whitener whitener;
};

/// The response of a model, checked for its sizes.
[[nodiscard]] ForwardModel::Response response_of(const ForwardModel& model, const BSplineBasis& basis,
                                                 std::span<const double> coefficients, bool with_jacobian);

}  // namespace inverse

struct InversePlan::State {
  State(std::shared_ptr<const inverse::Setting> its_setting, std::vector<double> its_profile);

  /// Throws InputError if there is none.
  [[nodiscard]] const inverse::Spectrum& spectrum() const;
  /// The whitened data of the linearised problem.
  [[nodiscard]] inverse::Vector linearised(std::span<const double> values) const;

  std::shared_ptr<const inverse::Setting> setting;
  std::vector<double> profile;
  /// The linearised model is `offset` + `jacobian` times the coefficients.
  inverse::Vector offset;
  inverse::Matrix jacobian;
  /// The Jacobian, whitened.
  inverse::Matrix design;
  std::optional<inverse::Spectrum> decomposed;
};

namespace inverse {

/// The fit to a plan's linearised problem; only its coefficients and its summary are set.
[[nodiscard]] InverseFit fit_linearised(const InversePlan& plan, std::span<const double> values,
                                        const InverseFitOptions& options);

/// The same for the model itself, by damped Gauss-Newton steps from the plan's profile.
[[nodiscard]] InverseFit fit_by_steps(const InversePlan& plan, std::span<const double> values,
                                      const InverseFitOptions& options);

/// The integral of the square of the spline's second derivative.
[[nodiscard]] double penalty_of(const BSplineBasis& basis, std::span<const double> coefficients);

/// Replaces a free fit to whitened data with the one within the bounds of `options`, unless it is within
/// them.
void impose_bounds(const Vector& data, const InverseFitOptions& options, InverseFit& fit);

/// Throws InputError unless the prior is finite and fits the basis.
void check_prior(const SplinePrior& prior, const BSplineBasis& basis);

/// Chooses lambda for the loss of `options`, given the data's coefficient on each of the spectrum's
/// directions.
[[nodiscard]] ScoreMinimum search_for_loss(const InversePlan::State& plan, const Vector& components,
                                           const InverseFitOptions& options);

}  // namespace inverse
}  // namespace lamina
