#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina {

/// Vectors of one length.
using VectorBlock = std::vector<std::vector<double>>;
/// Applies a symmetric matrix to each vector of a block.
using BlockMap = std::function<VectorBlock(const VectorBlock&)>;

struct GradientProblem {
  BlockMap product;
  BlockMap preconditioner;
  /// Says whether the system of that number is solved well enough, from its residual and from the share of
  /// its energy that the last step gained (1 before the first).
  using Stop = std::function<bool(Index system, std::span<const double> residual, double gain)>;
  Stop stop;
  Index most_iterations = 300;
};

struct GradientRun {
  /// What to add to the start that left the given residual.
  std::vector<double> solution;
  /// What is left then.
  std::vector<double> residual;
  Index iterations = 0;
  /// False if the iterations ran out, or the matrices proved not to be positive.
  bool converged = true;
};

/// Preconditioned conjugate gradients for each of `residuals`. The systems keep step, so that they share each
/// pass over the matrices, but are otherwise independent; one that stops leaves the block. The
/// preconditioner may itself be a rough iteration.
[[nodiscard]] std::vector<GradientRun> conjugate_gradients(const GradientProblem& problem,
                                                           VectorBlock residuals);

}  // namespace lamina
