#pragma once

#include <string>
#include <vector>

#include "lamina/geo/layer.hpp"
#include "lamina/workflows/ancillary.hpp"

namespace lamina {

/// Other polygons, in a model's working system.
struct Targets {
  /// What messages call them, such as their file.
  std::string source;
  std::vector<std::string> ids;
  /// Without parts where one has no area.
  std::vector<Region> regions;
  Table attributes;
  /// Its density and its empty classes divide the cells that the targets cut. Results do not keep it.
  Ancillary ground;
};

/// A model's averages or totals on those. NaN stands where a target has none.
struct OntoResults {
  Targets targets;
  /// The share of each target's area that the source covers.
  std::vector<double> covered;
  /// For each value column and target.
  std::vector<std::vector<double>> fits;
  std::vector<std::vector<double>> errors;
  /// The limits of 95% intervals, for the models that have them.
  std::vector<std::vector<double>> lower;
  std::vector<std::vector<double>> upper;
  /// For risks, the probability of being above the threshold.
  std::vector<std::vector<double>> exceedances;
};

}  // namespace lamina
