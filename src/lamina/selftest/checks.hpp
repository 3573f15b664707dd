#pragma once

#include <chrono>
#include <cmath>
#include <vector>

#include "lamina/core/context.hpp"

// The single checks of self_test().
namespace lamina::detail {

struct Measurement {
  double error = 0;
  double seconds = 0;
};

[[nodiscard]] Measurement check_gram(const Context& context, int order);
[[nodiscard]] Measurement check_field(const Context& context);
[[nodiscard]] Measurement check_direct_sums(const Context& context);
[[nodiscard]] Measurement check_fit(const Context& context);
/// Only for a device with libraries of its own.
[[nodiscard]] Measurement check_cholesky(const Context& context);
[[nodiscard]] Measurement check_sparse_steps(const Context& context);

/// |A V - V diag(values)| / (|A| n epsilon), in the 1-norm.
[[nodiscard]] Measurement check_eigen_residual(const Context& context);
/// |V'V - I| / (n epsilon), in the 1-norm.
[[nodiscard]] Measurement check_eigen_orthogonality(const Context& context);

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// The larger; unlike std::max, it never loses a NaN.
[[nodiscard]] inline double worse(double a, double b) {
  return std::isnan(a) || a > b ? a : b;
}

/// Numbers from -0.5 to 0.5 with no pattern that matters here.
[[nodiscard]] std::vector<double> scattered_numbers(unsigned seed, Index count);

}  // namespace lamina::detail
