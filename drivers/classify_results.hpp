#pragma once

#include "drivers/fit_points.hpp"
#include "drivers/predictions.hpp"

namespace lamina::cli {

/// Writes point_files() for a model with these classes, and finishes the run.
void write_classifier(Run& run, const Arguments& arguments, const FittedPoints& points,
                      const Classes& classes, const Predictions& predictions);

}  // namespace lamina::cli
