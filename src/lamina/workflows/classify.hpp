#pragma once

#include "lamina/workflows/fit.hpp"

namespace lamina {

struct ClassifyOptions {
  /// Its `values` stay empty, and its bounds are 0 and 1 by default.
  FitOptions points;
  /// The column of each row's class.
  std::string label;
  /// The label that `probability` is of; empty for the last in sorted order.
  std::string positive;
  /// That label's share of the population; by default its share of the rows.
  std::optional<double> prior;
};

/// The model has a fit for each of Classes::fitted().
struct ClassifyResult : FitResult {
  /// Of the rows that were fitted.
  Classification rows;
  Misclassified training;
};

/// Throws InputError if the options are impossible whatever the data.
void validate(const ClassifyOptions& options);

/// Estimates the probability of each class from labelled points. Throws InputError.
[[nodiscard]] ClassifyResult classify(const Context& context, Table table, const ClassifyOptions& options,
                                      Places places = {});

}  // namespace lamina
