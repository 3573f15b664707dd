#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lamina/workflows/ancillary.hpp"
#include "lamina/workflows/map_input.hpp"
#include "lamina/workflows/onto.hpp"
#include "lamina/workflows/options.hpp"

// What the jobs that model counts on the log scale share.
namespace lamina {

struct CountData {
  RegionLayer regions;
  /// Columns to join by CountOptions::key.
  std::optional<Table> table;
  Ancillary ancillary;
  std::optional<RegionLayer> onto;
};

/// An empty text is an option that is not given. They mean what those of a map do.
struct CountOptions {
  std::string key;
  std::string id;
  GridChoice grid;
  std::string crs;
  /// By default the marginal likelihood chooses it.
  std::optional<double> lambda;
  int order = 1;
  Solver solver = Solver::automatic;
  std::string onto_id;
};

/// What a covariate does to the logarithm of the rate: for each of its units, or for a class, against the
/// average class.
struct Effect {
  std::string term;
  double estimate = 0;
  double error = 0;
};

struct CountResult {
  Context context;
  /// The regions that were fitted, their values, and what became of the rest.
  MapInput input;
  Grid grid;
  Model model;
  FitAccount account;
  /// For each column.
  std::vector<std::vector<Effect>> effects;
  std::optional<OntoResults> onto;
  Warnings warnings;
};

/// Throws InputError if the options are impossible whatever the data.
void validate(const CountOptions& options);

}  // namespace lamina
