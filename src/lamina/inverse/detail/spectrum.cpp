#include <fmt/format.h>

#include "lamina/core/error.hpp"
#include "lamina/inverse/detail/plan_state.hpp"

namespace lamina::inverse {
namespace {

/// Singular values below this share of the greatest are rounding.
constexpr double rounding_share = 1e-14;
/// An m lambda below this share of the greatest eigenvalue would let rounding into the estimate.
constexpr double least_shift_share = 1e-22;

}  // namespace

std::optional<Spectrum> Spectrum::of(const Matrix& design, const Modes& modes) {
  const Index rough = modes.roughness.size() - 2;
  const Matrix seen = times(design, modes.coefficients);
  const Svd lines(seen.rightCols(2));
  if (lines.values.size() < 2 || !(lines.values[1] > 1e-9 * seen.norm())) return std::nullopt;

  // Each rough mode is scaled to a penalty of 1, and loses the line that best imitates its data.
  const Matrix line_splines =
      times(modes.coefficients.rightCols(2), lines.v) * lines.values.cwiseInverse().asDiagonal();
  const Vector scales = modes.roughness.head(rough).cwiseInverse();
  Matrix images = seen.leftCols(rough) * scales.asDiagonal();
  Matrix splines = modes.coefficients.leftCols(rough) * scales.asDiagonal();
  const double magnitude = images.norm();
  for (int pass = 0; pass < 2; ++pass) {
    const Matrix shares = transposed_times(lines.u, images);
    images -= times(lines.u, shares);
    splines -= times(line_splines, shares);
  }
  const Svd svd(std::move(images));
  const Index rank =
      std::min<Index>((svd.values.array() > rounding_share * magnitude).count(), design.rows() - 2);

  Spectrum spectrum{Matrix(design.rows(), rank + 2),
                    Matrix(design.cols(), rank + 2),
                    {},
                    svd.values.head(rank).array().square()};
  spectrum.directions << lines.u, svd.u.leftCols(rank);
  spectrum.splines << line_splines,
      times(splines, svd.v.leftCols(rank)) * svd.values.head(rank).cwiseInverse().asDiagonal();
  spectrum.loadings = transposed_times(spectrum.directions, design);
  return spectrum;
}

Vector Spectrum::removed(double lambda) const {
  const double shift = lambda * static_cast<double>(directions.rows());
  Vector shares = Vector::Zero(directions.cols());
  if (eigenvalues.size() == 0) return shares;
  if (const double least = least_shift_share * eigenvalues[0]; shift + eigenvalues.minCoeff() < least / 10) {
    throw ConditioningError(
        fmt::format("rounding spoils the estimate at lambda = {:g}; give one from {:.2g}, or fewer B-splines",
                    lambda, least / static_cast<double>(directions.rows())));
  }
  shares.tail(eigenvalues.size()) = shift / (eigenvalues.array() + shift);
  return shares;
}

LambdaGrid Spectrum::grid(const Context& context) const {
  const auto size = static_cast<double>(directions.rows());
  const double floor = least_shift_share * eigenvalues[0] / size;
  const double lowest = edf_margin * eigenvalues.minCoeff() / size;
  LambdaGrid laid = lay_grid(
      context, std::max(floor, lowest), eigenvalues.sum() / edf_margin / size,
      [&](double lambda) { return lambda < floor ? std::nullopt : std::optional(removed(lambda).sum()); });
  laid.floored = floor > lowest;
  return laid;
}

}  // namespace lamina::inverse
