#include "lamina/smoothing/iterative/iterative_equations.hpp"

#include <algorithm>

namespace lamina {

IterativeEquations::IterativeEquations(const Context& context, NullSpace null_space,
                                       Preconditioner preconditioner, Setup setup)
    : context_(context),
      null_space_(std::move(null_space)),
      preconditioner_(std::move(preconditioner)),
      setup_(std::move(setup)) {}

VectorBlock IterativeEquations::detrended(VectorBlock block) const {
  context_.parallel_for(std::ssize(block),
                        [&](Index k) { block[k] = null_space_.detrended(std::move(block[k])); });
  return block;
}

std::vector<GradientRun> IterativeEquations::iterate(VectorBlock residuals,
                                                     GradientProblem::Stop stop) const {
  const auto product = [&](const VectorBlock& block) { return detrended(setup_.product(block)); };
  const auto precondition = [&](const VectorBlock& block) { return preconditioner_.apply_together(block); };
  std::vector<GradientRun> runs = conjugate_gradients(
      {product, precondition, std::move(stop), setup_.most_iterations}, std::move(residuals));
  for (const GradientRun& run : runs) {
    if (!run.converged) setup_.refuse(run.iterations);
  }
  return runs;
}

GradientRun IterativeEquations::solve(std::span<const double> start, std::vector<double> residual,
                                      double scale, const GradientProblem::Stop& stop_early) const {
  const auto stop = [&](Index system, std::span<const double> misses, double gain) {
    return largest_magnitude(misses) <= 1e-8 * scale || (stop_early && stop_early(system, misses, gain));
  };
  GradientRun run = std::move(iterate({std::move(residual)}, stop)[0]);
  std::ranges::transform(start, run.solution, run.solution.begin(), std::plus());
  return run;
}

}  // namespace lamina
