#include <algorithm>

#include "kernels/backend.hpp"
#include "kernels/device_array.hpp"
#include "kernels/sparse_algebra.hpp"
#include "lamina/selftest/checks.hpp"

namespace lamina::detail {
namespace {

constexpr int sparse_order = 300;
constexpr int sparse_vectors = 3;
/// What the matrix has on its diagonal, where a solve takes ones.
constexpr double stored_diagonal = 3;

/// Each row but the first has one more entry, halfway to the diagonal.
struct HalvingMatrix {
  HalvingMatrix() {
    for (const double value : scattered_numbers(2, sparse_order - 1)) {
      const auto row = static_cast<std::int32_t>(starts.size() - 1);
      columns.insert(columns.end(), {row / 2, row});
      values.insert(values.end(), {value, stored_diagonal});
      starts.push_back(2 * row + 1);
    }
  }

  [[nodiscard]] std::vector<double> times(kernels::Transpose op, double diagonal,
                                          const std::vector<double>& x) const {
    std::vector<double> y(x.size());
    for (Index k = 0; k < std::ssize(x); ++k) {
      const Index row = k % sparse_order;
      const Index other = k - row + row / 2;
      const double value = row == 0 ? 0 : values[2 * row - 1];
      y[k] += diagonal * x[k];
      y[op == kernels::Transpose::yes ? other : k] += value * x[op == kernels::Transpose::yes ? k : other];
    }
    return y;
  }

  std::vector<std::int32_t> starts{0, 1};
  std::vector<std::int32_t> columns{0};
  std::vector<double> values{stored_diagonal};
};

}  // namespace

Measurement check_sparse_steps(const Context& context) {
  using enum kernels::SparseStep::Kind;
  const kernels::DenseAlgebra& algebra = context.backend().dense();
  const HalvingMatrix a;
  const std::vector<double> x = scattered_numbers(3, Index{sparse_order} * sparse_vectors);
  const Stopwatch watch;
  const kernels::DeviceArray<std::int32_t> starts(algebra.memory(), a.starts);
  const kernels::DeviceArray<std::int32_t> columns(algebra.memory(), a.columns);
  const kernels::DeviceArray<double> values(algebra.memory(), a.values);
  double error = 0;
  for (const kernels::Transpose op : {kernels::Transpose::no, kernels::Transpose::yes}) {
    for (const auto kind : {add_product, solve}) {
      const kernels::DeviceArray<double> from(algebra.memory(), kind == solve ? a.times(op, 1, x) : x);
      kernels::DeviceArray<double> to(algebra.memory(), kind == solve ? std::vector(x.size(), 1.0) : x);
      const std::function<void()> step = algebra.sparse()->prepare(
          {kind,
           {sparse_order, values.size(), starts.data(), columns.data(), values.data()},
           op,
           kernels::packed_view(from.data(), sparse_order, sparse_vectors),
           kernels::packed_view(to.data(), sparse_order, sparse_vectors)});
      step();
      const std::vector<double> found = to.to_host();
      const std::vector<double> expected = kind == solve ? x : a.times(op, stored_diagonal + 1, x);
      for (std::size_t k = 0; k < x.size(); ++k) error = worse(error, std::abs(found[k] - expected[k]));
    }
  }
  return {error, watch.seconds()};
}

// The matrix min(i, j) + 1 has a factor of ones, whose inverse takes differences.
Measurement check_cholesky(const Context& context) {
  constexpr Index n = sparse_order;
  const kernels::DenseAlgebra& algebra = context.backend().dense();
  std::vector<double> entries(n * n);
  for (Index k = 0; k < n * n; ++k) entries[k] = static_cast<double>(std::min(k % n, k / n) + 1);
  const Stopwatch watch;
  kernels::DeviceArray<double> matrix(algebra.memory(), entries);
  double error = algebra.cholesky_factor(kernels::packed_view(matrix.data(), n, n), true) ? 0 : 1;
  matrix.download(entries);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i)
      error = worse(error, std::abs(entries[i + j * n] - (i == j ? 1 : i == j + 1 ? -1 : 0)));
  }
  return {error, watch.seconds()};
}

}  // namespace lamina::detail
