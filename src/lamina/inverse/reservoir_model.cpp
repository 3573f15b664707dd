#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/algebra.hpp"
#include "lamina/inverse/models.hpp"

namespace lamina {
namespace {

/// Finite volumes about the nodes j / cells, so M u' = -A u conserves mass, and the two-stage diagonally
/// implicit Runge-Kutta method of order 2. That damps the kink where the initial pressure meets a closed end,
/// and both of its stages solve with M + gamma h A. So do the sensitivities, which are the exact derivatives
/// of the scheme.
///
/// A state has a column for each node. Row 0 is the pressure, and any further rows are its derivatives by the
/// coefficients.
class Diffusion {
 public:
  Diffusion(const ReservoirSettings& settings, const BSplineBasis& basis,
            std::span<const double> coefficients)
      : cells_(settings.cells),
        masses_(inverse::Vector::Constant(cells_ + 1, 1 / static_cast<double>(cells_))) {
    const double width = masses_[0];
    masses_[0] = masses_[cells_] = width / 2;
    const double step = settings.interval / static_cast<double>(settings.steps);
    splines_ = stage_share * step / width *
               inverse::basis_at(
                   basis, inverse::entries_of(inverse::Vector::LinSpaced(cells_, width / 2, 1 - width / 2)));
    links_ = inverse::transposed_times(splines_, inverse::as_vector(coefficients));
    pivots_ = masses_;
    for (Index j = 0; j < cells_; ++j) {
      pivots_[j] += links_[j];
      pivots_[j + 1] += links_[j] * (1 - links_[j] / pivots_[j]);
    }
  }

  [[nodiscard]] bool holds() const { return links_.minCoeff() > 0; }

  void advance(inverse::Matrix& state) const {
    inverse::Matrix stage = state;
    solve_stage(stage);
    state += (1 - stage_share) / stage_share * (stage - state);
    solve_stage(state);
  }

 private:
  static constexpr double stage_share = 1 - 1 / std::numbers::sqrt2;

  void solve_stage(inverse::Matrix& state) const {
    state.array().rowwise() *= masses_.array().transpose();
    divide(state.topRows(1));
    if (state.rows() == 1) return;
    auto derivatives = state.bottomRows(state.rows() - 1);
    for (Index j = 0; j < cells_; ++j) {
      const double rise = state(0, j + 1) - state(0, j);
      derivatives.col(j) += rise * splines_.col(j);
      derivatives.col(j + 1) -= rise * splines_.col(j);
    }
    divide(derivatives);
  }

  void divide(Eigen::Ref<inverse::Matrix> rows) const {
    for (Index j = 0; j < cells_; ++j) {
      rows.col(j) *= 1 / pivots_[j];
      rows.col(j + 1) += links_[j] * rows.col(j);
    }
    rows.col(cells_) /= pivots_[cells_];
    for (Index j = cells_ - 1; j >= 0; --j) rows.col(j) += links_[j] / pivots_[j] * rows.col(j + 1);
  }

  Index cells_;
  inverse::Vector masses_;
  /// gamma h A joins nodes j and j + 1 by links_[j], whose derivatives are a column of `splines_`.
  inverse::Matrix splines_;
  inverse::Vector links_;
  inverse::Vector pivots_;
};

ForwardModel::Response pressures(const ReservoirSettings& settings, const BSplineBasis& basis,
                                 std::span<const double> coefficients, bool with_jacobian) {
  const Index wells = std::ssize(settings.wells);
  const auto cells = static_cast<double>(settings.cells);
  const Diffusion diffusion(settings, basis, coefficients);
  if (!diffusion.holds())
    return {std::vector(wells * settings.readings, std::numeric_limits<double>::quiet_NaN())};
  inverse::Matrix state = inverse::Matrix::Zero(with_jacobian ? 1 + basis.size() : 1, settings.cells + 1);
  for (Index j = 0; j <= settings.cells; ++j)
    state(0, j) = settings.initial_pressure(static_cast<double>(j) / cells);
  inverse::Matrix readings(wells * settings.readings, state.rows());
  for (Index reading = 0; reading < settings.readings; ++reading) {
    for (Index step = 0; step < settings.steps && reading > 0; ++step) diffusion.advance(state);
    for (Index well = 0; well < wells; ++well) {
      const Index left = std::min(static_cast<Index>(settings.wells[well] * cells), settings.cells - 1);
      const double share = settings.wells[well] * cells - static_cast<double>(left);
      readings.row(reading * wells + well) =
          ((1 - share) * state.col(left) + share * state.col(left + 1)).transpose();
    }
  }
  return {inverse::entries_of(readings.col(0)), inverse::entries_of(readings.rightCols(state.rows() - 1))};
}

}  // namespace

ForwardModel reservoir_model(ReservoirSettings settings) {
  if (settings.wells.empty() ||
      !std::ranges::all_of(settings.wells, [](double x) { return x >= 0 && x <= 1; }))
    throw InputError("there must be wells, and they must lie from 0 to 1");
  if (settings.readings < 1 || settings.cells < 2 || settings.steps < 1 || !(settings.interval > 0))
    throw InputError(
        "the readings, their interval and the time steps must be positive, and the cells 2 or more");
  if (static_cast<double>(settings.readings) * static_cast<double>(settings.steps) *
          static_cast<double>(settings.cells) >
      1e9)
    throw LimitError("the readings times the steps times the cells must be at most a billion; use fewer");
  ForwardModel model{0, 1, std::ssize(settings.wells) * settings.readings, {}, settings.start};
  model.respond = [kept = std::move(settings)](const BSplineBasis& basis,
                                               std::span<const double> coefficients, bool wanted) {
    return pressures(kept, basis, coefficients, wanted);
  };
  return model;
}

}  // namespace lamina
