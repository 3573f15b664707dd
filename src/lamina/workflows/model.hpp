#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lamina/geo/projection.hpp"
#include "lamina/likelihood/risk_surface.hpp"
#include "lamina/likelihood/split.hpp"
#include "lamina/quadrature/region.hpp"
#include "lamina/surface/classifier.hpp"
#include "lamina/workflows/ancillary.hpp"

namespace lamina {

/// Fits on one plan, with all that is needed to evaluate them elsewhere.
struct Model {
  /// The command that made it: "map", "disaggregate", "risk", "fit" or "classify".
  std::string command;
  /// The name of each fit's value column.
  std::vector<std::string> values;
  std::vector<SurfaceFit> fits;
  WorkingSystem system;
  /// The column that named the data, if one did. It is the default for naming other polygons.
  std::string id_column;

  /// For points: the columns of the coordinates and of the covariates, and whether the first two coordinates
  /// are degrees that go into `system`.
  std::vector<std::string> coordinates;
  std::vector<std::string> covariates;
  bool lonlat = false;
  /// In the plane: the box of the data, in working coordinates.
  Box bounds;

  /// For maps: "mean", "total" or "ratio"; the regions in working coordinates, one for each row of the plan;
  /// and what turns each one's fitted mean into the input's units (1, its area or people, or its expected
  /// count).
  std::string kind;
  std::vector<Region> regions;
  std::vector<double> sizes;
  /// Whether the means are over people rather than area.
  bool by_people = false;
  /// If a map's are, the people in each region.
  std::vector<double> people;

  /// For a classifier, whose fits are those of Classes::fitted(): its classes, and the column of their
  /// labels.
  std::optional<Classes> classes;
  std::string label_column;

  /// For `disaggregate`, whose fits are of the smooth part of the log density: each column's counts by node,
  /// and the regions less any excluded ground.
  std::vector<Split> splits;
  std::vector<Region> habitable;

  /// The file that it was read from, if it was.
  std::string source;

  /// For `risk`, whose fits are of the smooth part of the log risk: the rest of each column.
  std::vector<RiskSurface> risks;

  /// For a map of averages, if a column weights its regions on other polygons: its name, and its numbers.
  std::string onto_weights_column;
  std::vector<double> onto_weights;
  /// If the model is `by_people` and they are small enough: the density and the empty classes under its
  /// regions, in memory.
  Ancillary weights;
  /// For points: the system that the first two coordinates come in, if one was named.
  std::string source_crs;

  /// That of its fits, which tells how ranks divide them.
  [[nodiscard]] const Context& context() const { return fits.front().context(); }
  /// The regions that the nodes lie on.
  [[nodiscard]] const std::vector<Region>& ground() const { return habitable.empty() ? regions : habitable; }
};

/// Whether the models of that command are of counts, by their likelihood.
[[nodiscard]] inline bool is_on_log_scale(std::string_view command) {
  return command == "disaggregate" || command == "risk";
}

struct StoredPlan {
  SurfacePlan plan;
  bool reused = false;
};

}  // namespace lamina
