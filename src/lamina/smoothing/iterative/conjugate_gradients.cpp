#include "lamina/smoothing/iterative/conjugate_gradients.hpp"

namespace lamina {
namespace {

/// The systems that are still being solved, which are the first vectors of each block.
class OpenSystems {
 public:
  OpenSystems(const Context& context, const GradientProblem& problem, const VectorBlock& residuals)
      : runs(residuals.size()),
        context_(context),
        problem_(problem),
        residuals_(context, residuals),
        solutions_(zeros()),
        directions_(zeros()),
        images_(zeros()),
        guesses_(zeros()),
        summer_(context, residuals_.all().rows, std::ssize(runs)),
        product_(problem.product(std::ssize(runs))),
        preconditioner_(problem.preconditioner(std::ssize(runs))) {
    for (Index k = 0; k < std::ssize(runs); ++k) states_.push_back({.number = k});
  }

  /// Returns whether any are left.
  bool drop_finished() {
    const std::vector<double> misses = problem_.tolerance
                                           ? summer_.counts_above(open(residuals_), *problem_.tolerance)
                                           : std::vector(states_.size(), 1.0);
    for (Index k = std::ssize(states_) - 1; k >= 0; --k) {
      const State& state = states_[k];
      GradientRun& run = runs[state.number];
      const auto residual = [&] { return fetch(residuals_, k); };
      if (run.converged && state.size != 0 && misses[k] > 0 &&
          !(problem_.stop && problem_.stop(state.number, residual, state.gain))) {
        if (run.iterations < problem_.most_iterations) continue;
        run.converged = false;
      }
      run.residual = residual();
      run.solution = fetch(solutions_, k);
      replace_with_last(k);
    }
    return !states_.empty();
  }

  void turn() {
    preconditioner_(open(residuals_), open(guesses_));
    const std::vector<double> sizes = summer_.products(open(guesses_), open(residuals_));
    std::vector<double> kept = summer_.products(open(guesses_), open(images_));
    for (std::size_t k = 0; k < states_.size(); ++k) {
      states_[k].size = sizes[k];
      kept[k] /= -states_[k].curvature;
    }
    add_scaled(context_, open(guesses_), open(directions_), {.keep = kept});
  }

  void advance() {
    product_(open(directions_), open(images_));
    const std::vector<double> curvatures = summer_.products(open(directions_), open(images_));
    std::vector<double> steps(states_.size());
    for (std::size_t k = 0; k < states_.size(); ++k) {
      State& state = states_[k];
      if (state.size == 0) continue;
      GradientRun& run = runs[state.number];
      state.curvature = curvatures[k];
      const double step = state.size / state.curvature;
      run.converged = step > 0;
      if (!run.converged) continue;
      steps[k] = step;
      state.energy += step * state.size;
      state.gain = step * state.size / state.energy;
      ++run.iterations;
    }
    add_scaled(context_, open(directions_), open(solutions_), {{1.0}, steps});
    for (double& step : steps) step = -step;
    add_scaled(context_, open(images_), open(residuals_), {{1.0}, steps});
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

  [[nodiscard]] DeviceBlock zeros() {
    DeviceBlock block(context_, residuals_.all().rows, std::ssize(runs));
    block.zero();
    return block;
  }
  [[nodiscard]] kernels::MatrixView open(DeviceBlock& block) const {
    return block.first(std::ssize(states_));
  }
  [[nodiscard]] std::vector<double> fetch(DeviceBlock& block, Index k) const {
    return std::move(to_host(context_, vectors_of(block.all(), k))[0]);
  }

  void replace_with_last(Index k) {
    const Index last = std::ssize(states_) - 1;
    for (DeviceBlock* block : {&residuals_, &solutions_, &directions_, &images_}) {
      if (k < last) add_scaled(context_, vectors_of(block->all(), last), vectors_of(block->all(), k));
    }
    states_[k] = states_.back();
    states_.pop_back();
  }

  const Context& context_;
  const GradientProblem& problem_;
  std::vector<State> states_;
  DeviceBlock residuals_;
  DeviceBlock solutions_;
  DeviceBlock directions_;
  DeviceBlock images_;
  DeviceBlock guesses_;
  BlockSummer summer_;
  DeviceMap product_;
  DeviceMap preconditioner_;
};

}  // namespace

std::vector<GradientRun> conjugate_gradients(const Context& context, const GradientProblem& problem,
                                             const VectorBlock& residuals) {
  if (residuals.empty()) return {};
  OpenSystems systems(context, problem, residuals);
  while (systems.drop_finished()) {
    systems.turn();
    systems.advance();
  }
  return std::move(systems.runs);
}

}  // namespace lamina
