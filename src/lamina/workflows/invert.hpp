#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "lamina/inverse/design.hpp"
#include "lamina/workflows/inverse_experiment.hpp"
#include "lamina/workflows/options.hpp"

namespace lamina {

struct InvertData {
  InverseExperiment experiment;
  /// Without values, the design of the experiment is judged. If `kept` is empty, all the data are.
  Measurements data;
  /// What messages call the data, and the covariance.
  std::string source;
  std::string covariance_source;
  /// Of the kept data's errors, over sigma squared; empty for independent ones.
  std::vector<double> covariance;
  /// Where a nonlinear model is linearised for the diagnostics; empty for the solution, or in a design the
  /// first guess.
  std::function<double(double)> profile;
  /// Functionals whose error chooses lambda.
  std::optional<InverseExperiment> loss;
  /// Further measurements, to be ranked.
  std::optional<InverseExperiment> candidates;
  /// What the readers skipped or guessed.
  Warnings notes;

  [[nodiscard]] bool is_design() const { return data.values.empty(); }
};

/// docs/invert.md describes each.
struct InvertOptions {
  LambdaChoice smoothing;
  BoundChoice bounds;
  /// The number of cubic B-splines.
  Index basis = InverseOptions().basis;
  /// The number of equally spaced places in the results.
  Index points = 201;
  /// Where to give averaging kernels; empty for five places.
  std::vector<double> kernels_at;
  /// In place of the experiment's.
  std::optional<double> sobolev_radius;
};

/// An inversion, or the design of an experiment. A curve has a value at each of `places`, or is empty where
/// the run does not give it.
struct Inversion {
  struct Kernel {
    double place = 0;
    /// Curves, in the order of KernelForm.
    std::array<std::vector<double>, 3> forms;
    std::vector<double> impulse_responses;
  };

  /// The errors under a Sobolev ball or a prior.
  struct Risk {
    /// "mmse" or "amse".
    std::string name;
    /// Curves for the regularised estimate, then for the optimal one.
    std::vector<double> bias;
    std::vector<double> error;
    std::vector<double> optimal_estimate;
    std::vector<double> optimal_error;
    double integrated_error = 0;
    double signal_freedom = 0;
  };

  struct Candidate {
    std::string name;
    OptimalEstimator::Gain gain;
  };

  std::string place_label;
  std::string function_label;
  std::vector<double> places;
  std::vector<double> estimate;
  std::vector<double> standard_error;
  std::vector<double> maximum_bias;
  std::vector<double> centre;
  std::vector<double> spread;
  std::vector<double> skewness;
  std::vector<Kernel> kernels;
  std::vector<Risk> risks;
  /// Best first, by the last of the risks.
  std::vector<Candidate> candidates;

  /// Of the data; a design has only names.
  std::vector<std::string> names;
  std::vector<double> observed;
  std::vector<double> fitted;
  std::vector<double> eigenvalues;
  /// None for a design without a lambda.
  std::optional<SmoothingSummary> smoothing;
  Index steps = 0;
  std::optional<double> lower;
  std::optional<double> upper;
};

struct InvertResult : Inversion {
  /// With the experiment cut down to the data that were kept.
  InvertData given;
  InvertOptions options;
  Warnings warnings;
};

/// Whether there is a regularised estimator to describe: in a design, only at a given lambda or edf.
[[nodiscard]] inline bool has_estimator(const InvertData& given, const InvertOptions& options) {
  return !given.is_design() || options.smoothing.lambda || options.smoothing.edf;
}

/// Solves an integral equation, and shows what its data can resolve. Throws InputError.
[[nodiscard]] InvertResult invert(const Context& context, InvertData given,
                                  const InvertOptions& options = {});

}  // namespace lamina
