#include "lamina/smoothing/iterative/posterior_draws.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/sparse_cholesky.hpp"

namespace lamina {
namespace {

constexpr Index draws_at_once = 64;

constexpr const char* spoilt_draws =
    "rounding spoils the standard errors at this lambda; lower the order, or use the dense solver";

/// The prior leaves a constant free, so the data alone fix it. Rounding in the factor shows there first.
void require_free_constant(SparseCholesky& root, std::span<const double> scales, double shift) {
  std::vector<double> constant(scales.begin(), scales.end());
  root.solve(SparseCholesky::System::whole, constant);
  for (std::size_t i = 0; i < scales.size(); ++i) {
    if (!(std::abs(constant[i] / (shift * scales[i]) - 1) < 0.01)) throw ConditioningError(spoilt_draws);
  }
}

/// A A' x.
std::vector<double> prior_pull(const SparseFactor& a, std::span<const double> x) {
  std::vector<double> pull(x.size());
  for (Index j = 0; j < a.columns(); ++j) {
    double contrast = 0;
    for (Index k = a.starts[j]; k < a.starts[j + 1]; ++k) contrast += a.values[k] * x[a.rows[k]];
    for (Index k = a.starts[j]; k < a.starts[j + 1]; ++k) pull[a.rows[k]] += a.values[k] * contrast;
  }
  return pull;
}

}  // namespace

// The work is on errors times the roots of their weights, whose precision is A A' + I / shift.
PosteriorDraws::PosteriorDraws(const Context& context, SparseFactor factor, std::span<const double> weights,
                               double shift)
    : count_(count_for(std::ssize(weights))), leverages_(weights.size()) {
  const Index n = std::ssize(weights);
  std::vector<double> scales(n);
  std::ranges::transform(weights, scales.begin(), [](double weight) { return std::sqrt(weight); });
  std::vector<double> prior_diagonal(n);
  for (std::size_t k = 0; k < factor.values.size(); ++k) {
    factor.values[k] /= scales[factor.rows[k]];
    prior_diagonal[factor.rows[k]] += factor.values[k] * factor.values[k];
  }
  SparseCholesky root(
      factor, n,
      {.with_root = true,
       .out_of_memory = "the standard errors are out of memory; allow more, or use fewer data",
       .spoilt = spoilt_draws});
  context.require_memory(root.bytes() + static_cast<double>(n * (4 * count_ + 2000)),
                         fmt::format("the standard errors of a fit to {} regions or sites", n),
                         "allow more memory");
  root.factorise(1 / shift);
  require_free_constant(root, scales, shift);

  errors_.resize(n * count_);
  std::vector<double> block(n * draws_at_once);
  for (Index first = 0; first < count_; first += draws_at_once) {
    // Random signs give variances with less scatter than normal numbers do.
    std::mt19937_64 engine(first + 1);
    for (double& sign : block) sign = engine() >> 63U == 0 ? 1 : -1;
    root.solve(SparseCholesky::System::root, block);
    std::vector<std::vector<double>> pulls(draws_at_once);
    context.parallel_for(draws_at_once, [&](Index draw) {
      pulls[draw] = prior_pull(factor, std::span(block).subspan(draw * n, n));
    });
    for (Index i = 0; i < n; ++i) {
      for (Index draw = 0; draw < draws_at_once; ++draw) {
        const double error = block[i + draw * n];
        errors_[i * count_ + first + draw] = static_cast<float>(error / scales[i]);
        const double pull_of_others = pulls[draw][i] - prior_diagonal[i] * error;
        leverages_[i] += pull_of_others * pull_of_others / static_cast<double>(count_);
      }
    }
  }
  // An error's variance given all the others is known, so only that of its mean given them is sampled.
  for (Index i = 0; i < n; ++i) {
    const double precision = prior_diagonal[i] + 1 / shift;
    leverages_[i] = std::min(1.0, (1 + leverages_[i] / precision) / (precision * shift));
  }
}

}  // namespace lamina
