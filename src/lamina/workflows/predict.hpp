#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lamina/workflows/onto.hpp"
#include "lamina/workflows/options.hpp"

namespace lamina {

/// Where a model is evaluated, besides on a grid.
struct Places {
  /// A row for each place, with the model's coordinates and covariates.
  std::optional<Table> at;
  std::optional<RegionLayer> onto;
  /// The density and the empty classes that the model was weighted by, for the cells that `onto` cuts. They
  /// stand in for Model::weights.
  Ancillary ground;
};

struct PredictOptions {
  /// The columns of Places::at: for a map, or where their names differ from the model's.
  std::vector<std::string> coordinates;
  /// Whether those are degrees, to go into a map's system.
  bool lonlat = false;
  /// If given, there are rasters.
  GridChoice grid;
  std::string onto_id;
  bool se = false;
  /// The system of Places::at, and of Places::onto if that stands alone or states no system that suits it.
  std::string source_crs;
};

/// A column to add to a table, with a value for each of its complete rows.
struct ResultColumn {
  std::string name;
  std::vector<double> values;
  /// In place of the values, for a column of text.
  std::vector<std::string> texts;
};

/// How many of the rows that have a label are given another class.
struct Misclassified {
  Index wrong = 0;
  Index rows = 0;

  [[nodiscard]] double share() const { return static_cast<double>(wrong) / static_cast<double>(rows); }
};

struct TablePredictions {
  Table table;
  /// The rows that have every coordinate and covariate.
  std::vector<Index> rows;
  /// `fit` and `se`, for each value if there are several; for a classifier also `class` and `probability`.
  std::vector<ResultColumn> columns;
  /// Those of the table's columns, changed where a result has the same, and then those of the results.
  std::vector<std::string> names;
  /// For a classifier, if the table has labels.
  std::optional<Misclassified> misclassified;
};

struct Predictions {
  std::optional<TablePredictions> at;
  std::optional<Grid> grid;
  bool se = false;
  std::optional<OntoResults> onto;
};

/// Takes the next band of the raster `name`, such as "surface", whose bands are called `bands`.
using BandSink =
    std::function<void(const std::string& name, const std::vector<std::string>& bands, const Raster& band)>;

struct PredictResult {
  Context context;
  Model model;
  Predictions predictions;
  Warnings warnings;

  /// Makes the bands on the predictions' grid, if there is one, holding few at a time. Every rank must call
  /// it.
  void for_each_band(const BandSink& use) const;
};

/// Evaluates a model at places, on a grid or on polygons. Throws InputError.
[[nodiscard]] PredictResult predict(const Context& context, Model model, Places places,
                                    const PredictOptions& options = {});

}  // namespace lamina
