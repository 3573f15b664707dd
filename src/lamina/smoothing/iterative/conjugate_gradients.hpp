#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "lamina/core/blocks.hpp"

namespace lamina {

struct GradientProblem {
  DeviceMapMaker product;
  DeviceMapMaker preconditioner;
  /// Fetches a residual from the back end's memory.
  using Residual = std::function<std::vector<double>()>;
  /// Says whether the system of that number is solved well enough, from its residual and from the share of
  /// its energy that the last step gained (1 before the first). It may be empty.
  using Stop = std::function<bool(Index system, const Residual& residual, double gain)>;
  Stop stop;
  /// A system also stops once no entry of its residual is larger than this.
  std::optional<double> tolerance;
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
/// preconditioner may itself be a rough iteration. The vectors stay in the back end's memory throughout.
[[nodiscard]] std::vector<GradientRun> conjugate_gradients(const Context& context,
                                                           const GradientProblem& problem,
                                                           const VectorBlock& residuals);

}  // namespace lamina
