#pragma once

#include <string>
#include <vector>

#include "drivers/fitted_table.hpp"
#include "drivers/point_scales.hpp"
#include "drivers/smoothing.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/io/point_input.hpp"

// The steps of a command that fits a table of points: its options, reading, and fitting.
namespace lamina::cli {

/// The table, --coords and the rest. `response` names the columns to fit, such as --value.
[[nodiscard]] OptionGroup point_options(Option response);

/// What those options and the smoothing options ask for.
struct PointSettings {
  io::PointRequest request;
  Standardize standardize = Standardize::no;
  /// 0 for the default.
  int order = 0;
  SmoothingOptions smoothing;
  /// read_point_settings() leaves these to the command.
  Constraints constraints;
};

/// Checks the options, and reads no file.
[[nodiscard]] PointSettings read_point_settings(const Arguments& arguments);

struct FittedPoints {
  /// The table's path, as it was given.
  std::string file;
  io::PointInput input;
  /// What each coordinate is divided by; empty without --standardize.
  std::vector<double> scales;
  io::Model model;
  /// The sites that are left after merging.
  Index n = 0;
  /// As Planned::origin.
  Field plan_origin;
};

/// Reads the table. The model then has all but its fits.
[[nodiscard]] FittedPoints read_points(Run& run, const Arguments& arguments, const PointSettings& settings);

/// Fits each of the input's value columns, on one plan, and adds the fits to the model.
void fit_points(Run& run, const Arguments& arguments, const PointSettings& settings, FittedPoints& points);

/// It refers to `points`.
[[nodiscard]] FittedTable fitted_table(const FittedPoints& points);

}  // namespace lamina::cli
