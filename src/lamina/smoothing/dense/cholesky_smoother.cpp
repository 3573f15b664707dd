#include "lamina/smoothing/dense/cholesky_smoother.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/backend.hpp"
#include "kernels/cpu/algebra/lower_triangle.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/threads.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/smoothing/prepared_values.hpp"

namespace lamina {

using kernels::packed_view;

namespace {

/// Factorises what follows the first `skipped` rows and columns of a host matrix, and keeps the rest.
bool factorise_trailing(const kernels::DenseAlgebra& algebra, kernels::MatrixView k, Index skipped,
                        bool inverted) {
  if (algebra.memory()->is_host()) return algebra.cholesky_factor(k.trailing(skipped), inverted);
  const Index n = k.rows;
  kernels::DeviceArray<double> copy(algebra.memory(), std::span<const double>(k.data, n * n));
  if (!algebra.cholesky_factor(packed_view(copy.data(), n, n).trailing(skipped), inverted)) return false;
  constexpr Index width = 256;
  std::vector<double> panel(width * n);
  for (Index first = skipped; first < n; first += width) {
    const Index count = std::min(width, n - first);
    copy.download(std::span(panel).first(count * n), first * n);
    for (Index j = first; j < first + count; ++j) std::copy_n(&panel[(j - first) * n + j], n - j, &k(j, j));
  }
  return true;
}

}  // namespace

CholeskySmoother::CholeskySmoother(const Context& context, SmoothingProblem problem, double lambda)
    : context_(context),
      lambda_(lambda),
      lambda_unit_(problem.lambda_unit),
      shift_(lambda * static_cast<double>(problem.gram.rows) / problem.lambda_unit),
      null_space_(problem.gram.rows, std::move(problem.null_space), std::move(problem.weights),
                  NullSpace::RowOrder::heaviest_first) {
  check_problem(problem);
  const Stage stage(context, "factorise");
  // Past these, squares would leave the range of a double.
  const bool moderate = lambda == 0 || (shift_ > 1e-40 && shift_ < 1e40);
  const Index order = problem.gram.rows - null_space_.dimension();
  if (order == 0 || !moderate) return;
  gram_ = std::move(problem.gram);
  gram_.values = std::move(gram_.values).moved_to(kernels::host_memory());
  const kernels::MatrixView k = packed_view(gram_.values.data(), gram_.rows, gram_.columns);
  diagonal_ = null_space_.weigh_lower_triangle(context, k);
  // Below this, threads wait longer than they work.
  const int threads = order < 200 ? 1 : context.threads();
  null_space_.project(*kernels::make_lapack_algebra(threads), k);
  const kernels::MatrixView factor = k.trailing(null_space_.dimension());
  for (Index i = 0; i < order; ++i) factor(i, i) += shift_;
  if (!factorise_trailing(context.backend().dense(), k, null_space_.dimension(), lambda > 0)) return;
  measures_ = {.size = static_cast<double>(k.rows), .contrasts = static_cast<double>(order)};
  if (lambda == 0) return;
  // On the contrasts, I - A is shift (L L')^-1.
  std::vector<double> squares(order);
  kernels::parallel_for(threads, order, [&](Index j) {
    const std::span column(&factor(j, j), order - j);
    squares[j] = scalar_product(column, column);
  });
  measures_->residual_df = shift_ * std::reduce(squares.begin(), squares.end());
}

kernels::ConstMatrixView CholeskySmoother::matrix() const {
  return packed_view(gram_.values.data(), gram_.rows, gram_.columns);
}

std::vector<double> CholeskySmoother::times_gram(std::span<const double> coefficients) const {
  std::vector<double> product(coefficients.size());
  if (largest_magnitude(coefficients) == 0) return product;
  // The factor holds the diagonal, whose size would swamp K's digits, so the triangles are taken without it.
  const kernels::ConstMatrixView k = matrix();
  for (Index j = 0; j < k.columns; ++j) {
    const std::span column(&k(0, j), j);
    for (Index i = 0; i < j; ++i) product[i] += column[i] * coefficients[j];
    product[j] = scalar_product(column, coefficients.first(j)) + diagonal_[j] * coefficients[j];
  }
  return product;
}

std::optional<Solution> CholeskySmoother::fit_if_able(std::span<const double> values,
                                                      const SmoothingOptions& options) const {
  if (options.lambda != lambda_) return std::nullopt;
  check_options(options);
  if (!measures_) return std::nullopt;
  const Stage stage(context_, "smooth");
  const PreparedValues data = PreparedValues::of(null_space_, values);
  require_moderate(null_space_.contrasts(data.detrended), values);
  const ShiftedEquations equations{null_space_, data, shift_, lambda_unit_,
                                   [&](auto c) { return times_gram(c); }};
  Solution solution = equations.refined({}, [&](std::span<const double> errors) {
    std::vector<double> x = null_space_.contrasts(errors);
    const auto apply = lambda_ == 0 ? kernels::solve_by_factor : kernels::solve_by_inverse_factor;
    apply(matrix().trailing(null_space_.dimension()), x.data());
    return null_space_.from_contrasts(x);
  });
  if (!(solution.summary.solve_residual <= residual_limit)) return std::nullopt;

  FitMeasures measures = measures_->with(options.scatter);
  measures.residual_norm = residual_norm_of(solution.representer_coefficients, null_space_.weights(), shift_);
  return with_known_sigma(with_given_lambda(std::move(solution), lambda_, measures), options.sigma);
}

Solution CholeskySmoother::fit(std::span<const double> values, const SmoothingOptions& options) const {
  if (std::optional<Solution> solution = fit_if_able(values, options)) return std::move(*solution);
  throw InputError(fmt::format(
      "a factorisation for lambda = {:g} alone cannot make this fit; use the dense solver", lambda_));
}

}  // namespace lamina
