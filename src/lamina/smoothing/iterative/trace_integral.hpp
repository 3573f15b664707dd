#pragma once

#include <map>

#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {

/// The logarithm of (edf - M) / (n - edf), which falls nearly in a line with that of lambda.
[[nodiscard]] double freedom_log_odds(double residual_df, double contrasts);

/// Sets log det+(I - A) in each of the `measures`, whose keys are decades of lambda. It is 0 at an infinite
/// lambda, and its derivative by log lambda is edf - M, which is interpolated between them. They should be at
/// most about a decade apart, and reach up to where edf is near M.
void integrate_traces(std::map<double, FitMeasures>& measures);

}  // namespace lamina
