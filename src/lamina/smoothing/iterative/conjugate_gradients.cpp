#include "lamina/smoothing/iterative/conjugate_gradients.hpp"

#include <utility>

#include "lamina/smoothing/iterative/vector_sums.hpp"

namespace lamina {
namespace {

/// The systems that are still being solved.
class OpenSystems {
 public:
  OpenSystems(const GradientProblem& problem, VectorBlock residuals)
      : problem_(problem), residuals_(std::move(residuals)) {
    for (const std::vector<double>& residual : residuals_) {
      states_.push_back({.number = std::ssize(runs)});
      runs.push_back({std::vector<double>(residual.size())});
      directions_.emplace_back(residual.size());
      images_.emplace_back(residual.size());
    }
  }

  /// Returns whether any are left.
  bool drop_finished() {
    for (Index k = std::ssize(states_) - 1; k >= 0; --k) {
      const State& state = states_[k];
      GradientRun& run = runs[state.number];
      if (run.converged && state.size != 0 && !problem_.stop(state.number, residuals_[k], state.gain)) {
        if (run.iterations < problem_.most_iterations) continue;
        run.converged = false;
      }
      run.residual = std::move(residuals_[k]);
      images_.erase(images_.begin() + k);
      states_.erase(states_.begin() + k);
      residuals_.erase(residuals_.begin() + k);
      directions_.erase(directions_.begin() + k);
    }
    return !states_.empty();
  }

  void turn() {
    const VectorBlock guesses = problem_.preconditioner(residuals_);
    for (std::size_t k = 0; k < states_.size(); ++k) {
      states_[k].size = scalar_product(guesses[k], residuals_[k]);
      const double kept = -scalar_product(guesses[k], images_[k]) / states_[k].curvature;
      for (std::size_t i = 0; i < guesses[k].size(); ++i)
        directions_[k][i] = guesses[k][i] + kept * directions_[k][i];
    }
  }

  void advance() {
    images_ = problem_.product(directions_);
    for (std::size_t k = 0; k < states_.size(); ++k) {
      State& state = states_[k];
      if (state.size == 0) continue;
      GradientRun& run = runs[state.number];
      state.curvature = scalar_product(directions_[k], images_[k]);
      const double step = state.size / state.curvature;
      run.converged = step > 0;
      if (!run.converged) continue;
      for (std::size_t i = 0; i < images_[k].size(); ++i) {
        run.solution[i] += step * directions_[k][i];
        residuals_[k][i] -= step * images_[k][i];
      }
      state.energy += step * state.size;
      state.gain = step * state.size / state.energy;
      ++run.iterations;
    }
  }

  std::vector<GradientRun> runs;

 private:
  struct State {
    Index number = 0;
    /// The residual's squared norm under the preconditioner.
    double size = 1;
    /// The direction's squared norm under the matrix.
    double curvature = 1;
    double energy = 0;
    double gain = 1;
  };

  const GradientProblem& problem_;
  std::vector<State> states_;
  VectorBlock residuals_;
  VectorBlock directions_;
  VectorBlock images_;
};

}  // namespace

std::vector<GradientRun> conjugate_gradients(const GradientProblem& problem, VectorBlock residuals) {
  OpenSystems systems(problem, std::move(residuals));
  while (systems.drop_finished()) {
    systems.turn();
    systems.advance();
  }
  return std::move(systems.runs);
}

}  // namespace lamina
