#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lamina/inverse/model.hpp"

namespace lamina {

/// A column that a table of data may have, with what the model expects in it for each datum.
struct KeyColumn {
  std::string name;
  std::vector<double> values;
};

struct Measurements {
  /// The rows that have a value and a positive weight, from 0.
  std::vector<Index> kept;
  /// The name of the values' column as the table has it.
  std::string column;
  /// Of those rows; empty if their column was not named.
  std::vector<double> values;
  std::vector<double> weights;
};

/// The arguments of smooth_prior().
struct PriorSettings {
  std::function<double(double)> mean;
  double deviation = 0;
  double length = 0;
};

/// What is measured in an inverse problem.
struct InverseExperiment {
  /// "kernel", or the name of a built-in model.
  std::string kind;
  ForwardModel model;
  /// One for each datum.
  std::vector<std::string> names;
  std::vector<KeyColumn> keys;
  /// What t and f are, for a chart.
  std::string place_label = "t";
  std::string function_label = "f(t)";
  std::optional<double> sobolev_radius;
  std::optional<PriorSettings> prior;
  /// What messages call it.
  std::string source;
};

}  // namespace lamina
