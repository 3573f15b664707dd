#pragma once

#include <string>
#include <vector>

#include "drivers/cli/command.hpp"
#include "lamina/inverse/inverse_plan.hpp"
#include "lamina/io/table/experiment.hpp"
#include "lamina/io/table/inverse_tables.hpp"

namespace lamina::cli {

/// The options of `lamina invert`, and what its files hold.
struct InvertRequest {
  /// The kernel's or the model's, and the data's if there is one.
  std::string model_file;
  std::string data_file;
  /// Cut down to the data that are kept.
  io::Experiment experiment;
  io::Measurements data;
  InverseOptions plan;
  InverseFitOptions fit;
  /// Where the diagnostics are taken; empty for the solution, or in a design the first guess.
  std::function<double(double)> profile;
  std::optional<io::Experiment> loss;
  std::optional<io::Experiment> candidates;
  std::vector<double> places;
  std::vector<double> kernel_places;

  std::vector<std::filesystem::path> inputs;
  Warnings warnings;

  [[nodiscard]] bool is_design() const { return data.values.empty(); }
  [[nodiscard]] bool has_lambda() const { return !is_design() || fit.smoothing.lambda || fit.smoothing.edf; }
};

[[nodiscard]] std::vector<OptionGroup> invert_options();

/// Refuses options that conflict, and files that do not fit each other.
[[nodiscard]] InvertRequest read_invert_request(const Arguments& arguments);

}  // namespace lamina::cli
