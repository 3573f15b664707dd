#include "lamina/likelihood/noisy_system.hpp"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>

#include "kernels/cpu/algebra/lapack_triangle.hpp"
#include "kernels/cpu/algebra/lower_triangle.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/host_matrix.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/probes.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/surface/detail/iterative_smoother.hpp"
#include "lamina/surface/detail/solver_choice.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

/// A dense step costs n^3, and a fit takes dozens, so the iterative solver wins sooner than for one fit.
constexpr Index most_dense_counts = 1500;

std::vector<double> reciprocals(std::span<const double> values) {
  std::vector<double> result(values.size());
  std::ranges::transform(values, result.begin(), [](double value) { return 1 / value; });
  return result;
}

/// Adds the polynomial that suits the coefficients best.
NoisySystem::Solved completed(const NullSpace& null_space, std::span<const double> values,
                              std::vector<double> coefficients, std::vector<double> product) {
  // T'c = 0, so the noise's share of the values has no polynomial in it.
  std::vector<double> rest(values.size());
  std::ranges::transform(values, product, rest.begin(), std::minus());
  std::vector<double> fitted = null_space.detrended(std::move(rest));
  std::ranges::transform(values, fitted, fitted.begin(), std::minus());
  return {std::move(coefficients), std::move(product), std::move(fitted)};
}

class DenseNoisySystem final : public NoisySystem {
 public:
  explicit DenseNoisySystem(const SurfacePlan::State& plan)
      : NoisySystem(plan), context_(plan.space->context()) {
    const SplineSpace& space = *plan.space;
    const Index n = space.functionals().size();
    require_dense_memory(context_, space.functionals(), space.order());
    context_.require_memory(16 * static_cast<double>(n * n), "the dense solver's two matrices",
                            "use the iterative solver");
    gram_ = space.gram();
    gram_.values = std::move(gram_.values).moved_to(kernels::host_memory());
    work_ = kernels::HostMatrix(n, n);
    // Below this, threads wait longer than they work.
    threads_ = n < 200 ? 1 : context_.threads();
  }

  void set_noise(std::span<const double> noise) override {
    null_space_.emplace(work_.rows, basis(), reciprocals(noise), NullSpace::RowOrder::heaviest_first);
    std::copy_n(gram_.values.data(), work_.values.size(), work_.values.begin());
    std::ignore = null_space_->weigh_lower_triangle(context_, work_.view());
    null_space_->project(*kernels::make_lapack_algebra(threads_), work_.view());
    const kernels::MatrixView factor = work_.view().trailing(null_space_->dimension());
    for (Index i = 0; i < factor.rows; ++i) factor(i, i) += 1;
    log_determinant_ = 0;
    if (factor.rows == 0) return;
    if (!kernels::cholesky(threads_, factor, kernels::Triangle::lower))
      throw ConditioningError("rounding spoils the fit; lower the order, or give a larger lambda");
    for (Index i = 0; i < factor.rows; ++i) log_determinant_ += 2 * std::log(factor(i, i));
    kernels::invert_lower(threads_, factor);
  }

  [[nodiscard]] Solved solve(std::span<const double> values, const Solved& /*start*/) const override {
    const VectorBlock coefficients = estimate({{values.begin(), values.end()}});
    return completed(*null_space_, values, coefficients[0], std::move(times_gram(coefficients)[0]));
  }

  [[nodiscard]] VectorBlock estimate(const VectorBlock& block) const override {
    VectorBlock results;
    for (const std::vector<double>& values : block) {
      std::vector<double> x = null_space_->contrasts(values);
      if (!x.empty()) kernels::solve_by_inverse_factor(inverse(), x.data());
      results.push_back(null_space_->from_contrasts(x));
    }
    return results;
  }

  // P is the sum of g g' over the rows g of the inverse factor, taken back from the contrasts.
  [[nodiscard]] std::vector<double> residual_shares() const override {
    const kernels::ConstMatrixView factor = inverse();
    std::vector<double> shares(work_.rows);
    std::vector<double> row(factor.rows);
    for (Index i = 0; i < factor.rows; ++i) {
      for (Index j = 0; j <= i; ++j) row[j] = factor(i, j);
      const std::vector<double> g = null_space_->from_contrasts(row);
      for (Index k = 0; k < work_.rows; ++k) shares[k] += g[k] * g[k];
    }
    std::ranges::transform(shares, null_space_->weights(), shares.begin(), std::divides());
    return shares;
  }

  [[nodiscard]] std::optional<double> log_determinant() const override { return log_determinant_; }

  [[nodiscard]] VectorBlock times_gram(const VectorBlock& block) const override {
    const Index n = work_.rows;
    VectorBlock products(block.size(), std::vector<double>(n));
    for (Index j = 0; j < n; ++j) {
      for (std::size_t v = 0; v < block.size(); ++v)
        products[v][j] = scalar_product(std::span(gram_.values.data() + j * n, n), block[v]);
    }
    return products;
  }

 private:
  [[nodiscard]] kernels::ConstMatrixView inverse() const {
    return work_.view().trailing(null_space_->dimension());
  }

  Context context_;
  int threads_ = 1;
  kernels::DeviceMatrix gram_;
  /// On the contrasts' part of its lower triangle, the inverse of the Cholesky factor.
  kernels::HostMatrix work_;
  std::optional<NullSpace> null_space_;
  double log_determinant_ = 0;
};

class IterativeNoisySystem final : public NoisySystem {
 public:
  explicit IterativeNoisySystem(const SurfacePlan::State& plan)
      : NoisySystem(plan), context_(plan.space->context()), smoother_(plan.smoother.iterative()) {}

  void set_noise(std::span<const double> noise) override {
    noise_.assign(noise.begin(), noise.end());
    const std::vector<double> weights = reciprocals(noise);
    equations_.reset();
    equations_.emplace(
        context_, NullSpace(std::ssize(noise), basis(), weights, NullSpace::RowOrder::given),
        Preconditioner(context_, smoother_.factor(), weights),
        IterativeEquations::Setup{
            .gram = smoother_.gram().products(), .most_iterations = 300, .refuse = [](Index /*iterations*/) {
              throw NumericalError(
                  "the iterative solver did not converge; lower the order, or use the dense solver");
            }});
    equations_->set_noise(noise, 1);
  }

  [[nodiscard]] Solved solve(std::span<const double> values, const Solved& start) const override {
    std::vector<double> residual(values.begin(), values.end());
    for (std::size_t i = 0; i < start.coefficients.size(); ++i)
      residual[i] -= start.product[i] + noise_[i] * start.coefficients[i];
    const auto enough = [](Index /*system*/, const auto& /*residual*/, double gain) { return gain < 2e-3; };
    const NullSpace& null_space = equations_->null_space();
    const VectorBlock coefficients{
        equations_->solve(start.coefficients, null_space.detrended(std::move(residual)), 1e-3, enough)
            .solution};
    return completed(null_space, values, coefficients[0], std::move(times_gram(coefficients)[0]));
  }

  [[nodiscard]] VectorBlock estimate(const VectorBlock& block) const override {
    return block.empty() ? block : equations_->preconditioner().apply_together(equations_->detrended(block));
  }

  [[nodiscard]] std::vector<double> residual_shares() const override {
    const NullSpace& null_space = equations_->null_space();
    const VectorBlock probes = equations_->detrended(make_probes(null_space.weights()));
    const VectorBlock images = equations_->preconditioner().apply_together(probes);
    std::vector<double> shares(noise_.size());
    double whole = 0;
    for (std::size_t k = 0; k < probes.size(); ++k) {
      for (std::size_t i = 0; i < shares.size(); ++i) {
        shares[i] += probes[k][i] * images[k][i];
        whole += probes[k][i] * probes[k][i] / noise_[i];
      }
    }
    for (double& share : shares)
      share *= static_cast<double>(null_space.size() - null_space.dimension()) / whole;
    return shares;
  }

  [[nodiscard]] VectorBlock times_gram(const VectorBlock& block) const override {
    return smoother_.gram().times_block(block);
  }

 private:
  Context context_;
  const IterativeSmoother& smoother_;
  std::vector<double> noise_;
  std::optional<IterativeEquations> equations_;
};

}  // namespace

NoisySystem::NoisySystem(const SurfacePlan::State& plan)
    : size_(plan.space->functionals().size()), basis_(plan.problem().null_space) {}

Solution NoisySystem::surface_of(const Solved& solved) const {
  const Eigen::VectorXd trend = Eigen::MatrixXd::Map(basis_.data(), size_, null_dimension())
                                    .householderQr()
                                    .solve(Eigen::VectorXd::Map(solved.fitted.data(), size_) -
                                           Eigen::VectorXd::Map(solved.product.data(), size_));
  Solution surface;
  surface.representer_coefficients = solved.coefficients;
  surface.null_coefficients.assign(trend.begin(), trend.end());
  surface.fitted = solved.fitted;
  return surface;
}

std::unique_ptr<NoisySystem> NoisySystem::of(const SurfacePlan::State& plan) {
  if (plan.iterates ||
      (plan.solver == Solver::automatic && plan.space->functionals().size() > most_dense_counts))
    return std::make_unique<IterativeNoisySystem>(plan);
  return std::make_unique<DenseNoisySystem>(plan);
}

}  // namespace lamina
