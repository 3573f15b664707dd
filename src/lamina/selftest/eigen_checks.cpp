#include <algorithm>
#include <limits>
#include <numeric>

#include "kernels/backend.hpp"
#include "kernels/dense_algebra.hpp"
#include "kernels/device_array.hpp"
#include "lamina/core/error.hpp"
#include "lamina/selftest/checks.hpp"

namespace lamina::detail {
namespace {

constexpr Index side = 257;
constexpr double side_epsilon = side * std::numeric_limits<double>::epsilon();

struct SolvedMatrix {
  std::vector<double> matrix;
  std::vector<double> vectors;
  std::vector<double> values;
  double seconds = 0;
};

SolvedMatrix solve_scattered_matrix(const Context& context) {
  SolvedMatrix solved{scattered_numbers(1, side * side)};
  for (Index j = 0; j < side; ++j) {
    for (Index i = 0; i < j; ++i) solved.matrix[i + j * side] = solved.matrix[j + i * side];
  }
  const Stopwatch watch;
  const kernels::DenseAlgebra& algebra = context.backend().dense();
  kernels::DeviceArray<double> vectors(algebra.memory(), solved.matrix);
  kernels::DeviceArray<double> values(algebra.memory(), side);
  algebra.eigensystem(kernels::packed_view(vectors.data(), side, side), values.data());
  solved.vectors = vectors.to_host();
  solved.values = values.to_host();
  solved.seconds = watch.seconds();
  if (!std::ranges::is_sorted(solved.values)) throw NumericalError("the eigenvalues do not ascend");
  return solved;
}

/// Entry (i, j) of A'B.
double column_product(const std::vector<double>& a, Index i, const std::vector<double>& b, Index j) {
  return std::inner_product(a.begin() + i * side, a.begin() + (i + 1) * side, b.begin() + j * side, 0.0);
}

double one_norm(const std::function<double(Index, Index)>& entry) {
  double norm = 0;
  for (Index j = 0; j < side; ++j) {
    double sum = 0;
    for (Index i = 0; i < side; ++i) sum += std::abs(entry(i, j));
    norm = worse(norm, sum);
  }
  return norm;
}

}  // namespace

Measurement check_eigen_residual(const Context& context) {
  const SolvedMatrix solved = solve_scattered_matrix(context);
  const double size = one_norm([&](Index i, Index j) { return solved.matrix[i + j * side]; });
  const double residual = one_norm([&](Index i, Index j) {
    return column_product(solved.matrix, i, solved.vectors, j) -
           solved.values[j] * solved.vectors[i + j * side];
  });
  return {residual / size / side_epsilon, solved.seconds};
}

Measurement check_eigen_orthogonality(const Context& context) {
  const SolvedMatrix solved = solve_scattered_matrix(context);
  const double departure = one_norm([&](Index i, Index j) {
    return column_product(solved.vectors, i, solved.vectors, j) - (i == j ? 1 : 0);
  });
  return {departure / side_epsilon, solved.seconds};
}

}  // namespace lamina::detail
