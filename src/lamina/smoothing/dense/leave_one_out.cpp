#include "lamina/smoothing/dense/leave_one_out.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/dense/dense_system.hpp"

namespace lamina {

using kernels::HostMatrix;
using kernels::Transpose;

LeaveOneOut::LeaveOneOut(const DenseSystem& system)
    : weights_(system.null_space().weights().begin(), system.null_space().weights().end()) {
  const Context& context = system.context();
  const Index n = system.size();
  const Index order = system.contrasts();
  const kernels::SymmetricBand& band = system.reduction().band();
  context.require_memory((band.width > 0 ? 32 : 8) * static_cast<double>(n * n),
                         fmt::format("leave-one-out cross validation of {} data", n), "use gcv");
  const Stage stage(context, "eigenvectors");
  const auto algebra = kernels::make_lapack_algebra(context.threads());
  HostMatrix vectors(band.width > 0 ? order : 0, band.width > 0 ? order : 0, 0);
  eigenvalues_.assign(band.entries.begin(), band.entries.begin() + order);
  if (band.width > 0) {
    for (Index j = 0; j < order; ++j) {
      std::copy_n(&band.entries[j * (band.width + 1)], std::min(band.width + 1, order - j), &vectors(j, j));
    }
    algebra->eigensystem(vectors.view(), eigenvalues_.data());
  }

  HostMatrix units(order, n);
  context.parallel_for(n, [&](Index i) {
    std::vector<double> unit(n);
    unit[i] = 1;
    const std::vector<double> contrasts = system.null_space().contrasts(unit);
    if (std::transform_reduce(contrasts.begin(), contrasts.end(), contrasts.begin(), 0.0) <
        1e-20 * weights_[i]) {
      throw IndispensableDatum(i, fmt::format("datum {}", i + 1));
    }
    std::ranges::copy(contrasts, units.column(i).begin());
  });
  system.reduction().rotate(Transpose::yes, units.view());
  if (band.width == 0) {
    loadings_ = std::move(units);
    return;
  }
  loadings_ = HostMatrix(order, n);
  algebra->gemm(1, vectors.view(), Transpose::yes, units.view(), Transpose::no, 0, loadings_.view());
}

std::vector<double> LeaveOneOut::coordinates(std::span<const double> detrended) const {
  std::vector<double> result(loadings_.rows);
  kernels::make_lapack_algebra(1)->gemm(
      1, loadings_.view(), Transpose::no, kernels::packed_view(detrended.data(), loadings_.columns),
      Transpose::no, 0, kernels::packed_view(result.data(), loadings_.rows));
  return result;
}

// With G the loadings and D the shifted eigenvalues, w_i r_i = shift (G' D^-1 G z)_i and
// w_i (1 - A_ii) = shift (G' D^-1 G)_ii. A row has its share of its datum's leverage.
std::optional<double> LeaveOneOut::score(std::span<const double> coordinates, double shift,
                                         const RepeatScatter& scatter) const {
  if (!(eigenvalues_.front() + shift > 0)) return std::nullopt;
  std::vector<double> inverses(eigenvalues_.size());
  std::ranges::transform(eigenvalues_, inverses.begin(), [&](double value) { return 1 / (value + shift); });
  double sum = 0;
  std::vector<double> residuals(weights_.size());
  std::vector<double> complements(weights_.size());
  for (Index i = 0; i < loadings_.columns; ++i) {
    const double* loading = loadings_.column(i).data();
    double numerator = 0;
    double denominator = 0;
    for (Index k = 0; k < loadings_.rows; ++k) {
      numerator += loading[k] * inverses[k] * coordinates[k];
      denominator += loading[k] * inverses[k] * loading[k];
    }
    sum += weights_[i] * (numerator / denominator) * (numerator / denominator);
    residuals[i] = shift * numerator / weights_[i];
    complements[i] = shift * denominator / weights_[i];
  }
  if (scatter.rows.empty()) return sum / static_cast<double>(loadings_.columns);
  sum = 0;
  for (const auto& [datum, share, offset] : scatter.rows) {
    const double error = (offset + residuals.at(datum)) / (1 - share + share * complements[datum]);
    sum += share * weights_[datum] * error * error;
  }
  return sum / static_cast<double>(scatter.rows.size());
}

}  // namespace lamina
