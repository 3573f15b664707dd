#include "lamina/smoothing/posterior.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/dense/dense_system.hpp"

// With P S T = [Q1 Q2] R and [B11 B12; B21 B22] = Q' P S K S P' Q, a functional with products k and t has
//
//   y = R'^-1 t,    x = Q1' P S k - (B11 + shift I) y / 2,    g = L^-1 U' (Q2' P S k - B21 y),
//
// where L L' is the band plus the shift. Q1 y is the least-squares predictor of the functional, and g is what
// the contrasts explain of that predictor's error.
namespace lamina {

using kernels::HostMatrix;
using kernels::Transpose;

Posterior::Posterior(std::shared_ptr<const DenseSystem> system, double lambda)
    : system_(std::move(system)), shift_(system_->shift_of(lambda)) {
  if (system_->contrasts() == 0) return;
  factor_ = std::make_shared<kernels::BandCholesky>(system_->reduction().band(), shift_);
  if (!factor_->positive()) {
    throw ConditioningError(fmt::format(
        "rounding spoils standard errors at lambda = {:g}; lower the order, or give a larger lambda",
        lambda));
  }
}

Index Posterior::null_dimension() const {
  return system_->null_space().dimension();
}

HostMatrix Posterior::features(const HostMatrix& gram, const HostMatrix& null_space) const {
  return finished(projections(gram, null_space));
}

HostMatrix Posterior::projections(const HostMatrix& gram, const HostMatrix& null_space) const {
  const Context& context = system_->context();
  const NullSpace& basis = system_->null_space();
  const Index m = basis.dimension();
  const Index count = gram.columns;
  HostMatrix features(m + basis.size(), count);
  context.parallel_for(count, [&](Index j) {
    const auto column = features.column(j);
    std::ranges::copy(null_space.column(j), column.begin());
    basis.solve_transposed(column.first(m));
    std::ranges::copy(basis.rotated(gram.column(j)), column.begin() + m);
  });

  const auto all = features.view();
  const auto y = all.block(0, 0, m, count);
  const auto g = all.block(2 * m, 0, system_->contrasts(), count);
  const auto border = system_->border().view();
  const auto algebra = kernels::make_lapack_algebra(context.threads());
  algebra->gemm(-0.5, border.block(0, 0, m, m), Transpose::no, y, Transpose::no, 1,
                all.block(m, 0, m, count));
  if (factor_) {
    algebra->gemm(-1, border.block(m, 0, g.rows, m), Transpose::no, y, Transpose::no, 1, g);
    system_->reduction().rotate(Transpose::yes, g);
  }
  return features;
}

HostMatrix Posterior::finished(HostMatrix projections) const {
  const Index m = null_dimension();
  system_->context().parallel_for(projections.columns, [&](Index j) {
    for (Index i = 0; i < m; ++i) projections(m + i, j) -= shift_ / 2 * projections(i, j);
    if (factor_) factor_->solve_lower(projections.column(j).subspan(2 * m));
  });
  return projections;
}

void Posterior::subtract_explained(const HostMatrix& rows, const HostMatrix& columns,
                                   HostMatrix& products) const {
  const Index m = null_dimension();
  HostMatrix swapped = columns;
  for (Index j = 0; j < swapped.columns; ++j) {
    const auto column = swapped.column(j);
    std::ranges::swap_ranges(column.first(m), column.subspan(m, m));
  }
  kernels::make_lapack_algebra(system_->context().threads())
      ->gemm(-1, rows.view(), Transpose::yes, swapped.view(), Transpose::no, 1, products.view());
}

HostMatrix Posterior::sensitivities(const HostMatrix& features) const {
  const Index m = null_dimension();
  HostMatrix result(system_->size(), features.columns);
  system_->context().parallel_for(features.columns, [&](Index j) {
    std::ranges::copy(features.column(j).first(m), result.column(j).begin());
    std::ranges::copy(features.column(j).subspan(2 * m), result.column(j).begin() + m);
    if (factor_) factor_->solve_upper(result.column(j).subspan(m));
  });
  return result;
}

double Posterior::explained(std::span<const double> features) const {
  const Index m = null_dimension();
  const auto g = features.subspan(2 * m);
  return 2 * std::transform_reduce(features.begin(), features.begin() + m, features.begin() + m, 0.0) +
         std::transform_reduce(g.begin(), g.end(), g.begin(), 0.0);
}

// A datum's own unit vector, as k with t = 0, has g'g = w (1 - A_ii) / shift.
std::vector<double> Posterior::leverages() const {
  constexpr Index batch = 1024;
  const Index n = system_->size();
  std::vector<double> leverages(n, 1.0);
  for (Index first = 0; first < n && shift_ > 0; first += batch) {
    HostMatrix units(n, std::min(batch, n - first), 0);
    for (Index j = 0; j < units.columns; ++j) units(first + j, j) = 1;
    const HostMatrix block = features(units, HostMatrix(null_dimension(), units.columns, 0));
    for (Index j = 0; j < units.columns; ++j) {
      leverages[first + j] -=
          shift_ * explained(block.column(j)) / system_->null_space().weights()[first + j];
    }
  }
  return leverages;
}

}  // namespace lamina
