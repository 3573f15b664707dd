#include "lamina/smoothing/null_space.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/cpu/algebra/lapack_qr.hpp"
#include "kernels/device_array.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/dense/reflectors.hpp"

namespace lamina {

using kernels::packed_view;
using kernels::Transpose;

namespace {

std::vector<double> checked_weights(Index size, std::vector<double> weights) {
  if (weights.empty()) weights.assign(size, 1.0);
  if (std::ssize(weights) != size) {
    throw InputError(fmt::format("there are {} weights for {} data; give one each", weights.size(), size));
  }
  for (Index i = 0; i < size; ++i) {
    if (!(weights[i] > 0) || !std::isfinite(weights[i])) {
      throw InputError(
          fmt::format("weight {} is {}; weights must be positive and finite", i + 1, weights[i]));
    }
  }
  return weights;
}

Index checked_dimension(Index size, std::span<const double> basis) {
  if (size < 1) throw InputError("there are no data to fit");
  if (std::ssize(basis) % size != 0 || !std::isfinite(largest_magnitude(basis))) {
    throw InputError(fmt::format("the null space must be whole columns of {} finite numbers", size));
  }
  const Index dimension = std::ssize(basis) / size;
  if (size < dimension) {
    throw InputError(
        fmt::format("{} data cannot fix the {} terms of the spline's polynomial part; give at "
                    "least {}, or lower the order",
                    size, dimension, dimension));
  }
  return dimension;
}

/// Rank does not depend on the weights, so it is judged without them.
void check_rank(Index size, Index dimension, std::vector<double> basis) {
  constexpr double least_new_share = 1e-10;
  // A column that holds nothing but rounding errors looks independent, but is tiny beside the others.
  const double noise = 1e-14 * largest_magnitude(basis);
  std::vector<double> triangle(dimension * dimension);
  std::vector<double> factor(dimension * dimension);
  const auto r = packed_view(triangle.data(), dimension, dimension);
  kernels::householder_qr(packed_view(basis.data(), size, dimension), r,
                          packed_view(factor.data(), dimension, dimension));
  for (Index j = 0; j < dimension; ++j) {
    const double whole = largest_magnitude(std::span(triangle).subspan(j * dimension, dimension));
    if (std::abs(r(j, j)) <= std::max(least_new_share * whole, noise)) {
      throw InputError(fmt::format(
          "the data do not fix the spline's polynomial part: term {} of {} depends on those before it, as "
          "when all sites lie on one line or curve; add data off it, or lower the order",
          j + 1, dimension));
    }
  }
}

}  // namespace

double largest_magnitude(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) {
    if (std::isnan(value)) return value;
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

NullSpace::NullSpace(Index size, std::vector<double> basis, std::vector<double> weights, RowOrder order)
    : size_(size),
      dimension_(checked_dimension(size, basis)),
      basis_(std::move(basis)),
      weights_(checked_weights(size, std::move(weights))),
      rows_(size),
      scales_(size),
      vectors_(basis_.size()),
      factor_(dimension_ * dimension_),
      triangle_(dimension_ * dimension_) {
  check_rank(size_, dimension_, basis_);
  std::iota(rows_.begin(), rows_.end(), Index{0});
  if (order == RowOrder::heaviest_first) {
    std::ranges::sort(rows_, {}, [&](Index row) { return std::pair(-weights_[row], row); });
  }
  for (Index i = 0; i < size_; ++i) {
    scales_[i] = std::sqrt(weights_[rows_[i]]);
    for (Index j = 0; j < dimension_; ++j)
      vectors_[i + j * size_] = scales_[i] * basis_[rows_[i] + j * size_];
  }
  kernels::householder_qr(packed_view(vectors_.data(), size_, dimension_),
                          packed_view(triangle_.data(), dimension_, dimension_),
                          packed_view(factor_.data(), dimension_, dimension_));
}

Reflectors NullSpace::reflectors() const {
  return {packed_view(vectors_.data(), size_, dimension_),
          packed_view(factor_.data(), dimension_, dimension_)};
}

std::vector<double> NullSpace::rotated(std::span<const double> values) const {
  std::vector<double> x(size_);
  for (Index i = 0; i < size_; ++i) x[i] = scales_[i] * values[rows_[i]];
  reflectors().apply(Transpose::yes, x);
  return x;
}

std::vector<double> NullSpace::contrasts(std::span<const double> values) const {
  const std::vector<double> x = rotated(values);
  return {x.begin() + dimension_, x.end()};
}

std::vector<double> NullSpace::from_contrasts(std::span<const double> contrasts) const {
  std::vector<double> x(size_);
  std::ranges::copy(contrasts, x.begin() + dimension_);
  return from_rotated(std::move(x));
}

void NullSpace::solve_transposed(std::span<double> x) const {
  const auto r = packed_view(triangle_.data(), dimension_, dimension_);
  for (Index j = 0; j < dimension_; ++j) {
    for (Index i = 0; i < j; ++i) x[j] -= r(i, j) * x[i];
    x[j] /= r(j, j);
  }
}

std::vector<double> NullSpace::from_rotated(std::vector<double> x) const {
  reflectors().apply(Transpose::no, x);
  std::vector<double> result(size_);
  for (Index i = 0; i < size_; ++i) result[rows_[i]] = scales_[i] * x[i];
  return result;
}

void NullSpace::remove_fit(std::span<double> values, std::span<double> coefficients) const {
  std::vector<double> d = rotated(values);
  const auto r = packed_view(triangle_.data(), dimension_, dimension_);
  for (Index j = dimension_ - 1; j >= 0; --j) {
    d[j] /= r(j, j);
    for (Index i = 0; i < j; ++i) d[i] -= r(i, j) * d[j];
    coefficients[j] += d[j];
  }
  for (Index j = 0; j < dimension_; ++j) {
    for (Index i = 0; i < size_; ++i) values[i] -= basis_[i + j * size_] * d[j];
  }
}

std::vector<double> NullSpace::weigh_lower_triangle(const Context& context, kernels::MatrixView k) const {
  std::vector<double> diagonal(size_);
  for (Index i = 0; i < size_; ++i) diagonal[i] = k(i, i);
  if (std::ranges::is_sorted(rows_) && scales_.front() == 1 && scales_.back() == 1) return diagonal;
  context.parallel_for(size_, [&](Index j) {
    k(j, j) = scales_[j] * scales_[j] * diagonal[rows_[j]];
    for (Index i = j + 1; i < size_; ++i)
      k(i, j) = scales_[i] * scales_[j] * k(std::min(rows_[i], rows_[j]), std::max(rows_[i], rows_[j]));
  });
  return diagonal;
}

double NullSpace::project(const kernels::DenseAlgebra& algebra, kernels::MatrixView a) const {
  if (dimension_ == 0) return 0;
  const kernels::Mirror<double> vectors(algebra.memory(), vectors_);
  const kernels::Mirror<double> factor(algebra.memory(), factor_);
  kernels::DeviceArray<double> work(algebra.memory(), Reflectors::work_size(size_, dimension_));
  Reflectors{packed_view(vectors.data(), size_, dimension_),
             packed_view(factor.data(), dimension_, dimension_)}
      .apply_to_both_sides(algebra, a, work.data());
  std::vector<double> update(size_ * dimension_);
  work.download(update);
  return largest_magnitude(update);
}

}  // namespace lamina
