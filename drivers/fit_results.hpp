#pragma once

#include <string>
#include <vector>

#include "drivers/fit_points.hpp"
#include "drivers/predictions.hpp"

namespace lamina::cli {

/// What write_points() writes, besides summary.json.
[[nodiscard]] std::vector<std::string> point_files(const Predictions& predictions);

/// Writes those files and finishes the run.
void write_points(Run& run, const Arguments& arguments, const FittedPoints& points,
                  const Predictions& predictions);

}  // namespace lamina::cli
