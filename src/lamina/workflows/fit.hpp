#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lamina/workflows/point_input.hpp"
#include "lamina/workflows/predict.hpp"

namespace lamina {

/// What each coordinate is divided by: nothing, its standard deviation, or its range.
enum class Standardize { no, variance, range };

/// For fit() and classify(). An empty text is an option that is not given. docs/fit.md describes each.
struct FitOptions {
  /// The columns of 1 to 4 coordinates, and those to fit.
  std::vector<std::string> coordinates;
  std::vector<std::string> values;
  /// Columns that enter as unpenalised linear terms.
  std::vector<std::string> covariates;
  /// The column that names the rows.
  std::string id;
  /// Whether the first two coordinates are degrees, to be projected.
  bool lonlat = false;
  /// The system that degrees go into, or else the one that the table is in.
  std::string crs;
  Standardize standardize = Standardize::no;
  SplineOptions spline;
  /// Coordinates along which the surface must not fall, or not rise.
  std::vector<std::string> increasing;
  std::vector<std::string> decreasing;
  /// If given, there are rasters.
  GridChoice grid;
  std::string onto_id;
  /// The system that the first two coordinates are in, here and in Places::at.
  std::string source_crs;
};

/// The model, and its predictions at the places that were given.
struct FitResult : PredictResult {
  /// The rows that were fitted, and what became of the rest.
  PointInput input;
  /// What each coordinate is divided by; empty for ones.
  std::vector<double> scales;
  FitAccount account;
};

/// Throws InputError if the options are impossible whatever the data.
void validate(const FitOptions& options);

/// Smooths values at scattered points. Throws InputError.
[[nodiscard]] FitResult fit(const Context& context, Table table, const FitOptions& options,
                            Places places = {});

}  // namespace lamina
