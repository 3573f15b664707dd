#include "lamina/smoothing/iterative/iterative_equations.hpp"

#include <algorithm>

namespace lamina {

IterativeEquations::IterativeEquations(const Context& context, NullSpace null_space,
                                       Preconditioner preconditioner, Setup setup)
    : context_(context),
      null_space_(std::move(null_space)),
      preconditioner_(std::move(preconditioner)),
      setup_(std::move(setup)),
      noise_(context.backend().memory(), null_space_.size()),
      trends_(context.backend().memory(), 2 * null_space_.size() * null_space_.dimension()) {
  const Index n = null_space_.size();
  noise_.zero();
  for (Index j = 0; j < null_space_.dimension(); ++j) {
    std::vector<double> trend(n);
    trend[j] = 1;
    trend = null_space_.from_rotated(std::move(trend));
    trends_.upload(trend, (null_space_.dimension() + j) * n);
    // Where weights are tiny, the quotient is a polynomial only once its rounding is taken out.
    std::ranges::transform(trend, null_space_.weights(), trend.begin(), std::divides());
    std::ranges::transform(trend, null_space_.detrended(trend), trend.begin(), std::minus());
    trends_.upload(trend, j * n);
  }
}

void IterativeEquations::set_noise(std::span<const double> noise, double shift) {
  noise_.upload(noise);
  preconditioner_.set_shift(shift);
}

std::vector<double> IterativeEquations::times_gram(std::span<const double> x) const {
  return std::move(apply_on_device(context_, setup_.gram, VectorBlock(1, {x.begin(), x.end()}))[0]);
}

DeviceMap IterativeEquations::product(Index vectors) const {
  const auto summer = std::make_shared<BlockSummer>(context_, null_space_.size(), vectors);
  return [this, summer, gram = setup_.gram(vectors)](kernels::ConstMatrixView from, kernels::MatrixView to) {
    gram(from, to);
    add_scaled(context_, from, to, {.keep = {1.0}, .scales = noise_.data()});
    const Index terms = null_space_.dimension();
    const kernels::ConstMatrixView trends = kernels::packed_view(trends_.data(), to.rows, 2 * terms);
    for (Index j = 0; j < terms; ++j) {
      std::vector<double> shares = summer->products(to, vectors_of(trends, terms + j));
      for (double& share : shares) share = -share;
      add_scaled(context_, vectors_of(trends, j), to, {{1.0}, shares});
    }
  };
}

VectorBlock IterativeEquations::detrended(VectorBlock block) const {
  context_.parallel_for(std::ssize(block),
                        [&](Index k) { block[k] = null_space_.detrended(std::move(block[k])); });
  return block;
}

std::vector<GradientRun> IterativeEquations::iterate(const VectorBlock& residuals, GradientProblem::Stop stop,
                                                     std::optional<double> tolerance) const {
  const GradientProblem problem{[this](Index vectors) { return product(vectors); },
                                [this](Index vectors) { return preconditioner_.on_device(vectors); },
                                std::move(stop), tolerance, setup_.most_iterations};
  std::vector<GradientRun> runs = conjugate_gradients(context_, problem, residuals);
  for (const GradientRun& run : runs) {
    if (!run.converged) setup_.refuse(run.iterations);
  }
  return runs;
}

GradientRun IterativeEquations::solve(std::span<const double> start, std::vector<double> residual,
                                      double scale, const GradientProblem::Stop& stop_early) const {
  GradientRun run = std::move(iterate({std::move(residual)}, stop_early, 1e-8 * scale)[0]);
  std::ranges::transform(start, run.solution, run.solution.begin(), std::plus());
  return run;
}

}  // namespace lamina
