#pragma once

#include <string>
#include <vector>

#include "drivers/runtime/run.hpp"
#include "lamina/io/map_input.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/surface/constraints.hpp"
#include "lamina/surface/surface_fit.hpp"

namespace lamina::cli {

/// What the surface of a map stands for.
enum class Quantity {
  /// The values as they are.
  mean,
  /// Counts over areas, or over people where the map has them.
  density,
  /// Counts over expected counts.
  ratio,
};

/// The regions of `lamina map`, and a fit for each column of their values.
struct FittedMap {
  /// The regions' file, as it was given.
  std::string file;
  io::MapInput input;
  Quantity quantity = Quantity::mean;
  Grid grid;
  int order = 2;
  /// In the units of the surface.
  Constraints bounds;
  std::string id_column;
  /// The regions that are left after merging.
  Index n = 0;
  Index nodes = 0;
  /// For the summary: what --plan did.
  Field plan = std::nullopt;
  std::vector<SurfaceFit> fits;

  /// Whether means are over people rather than area.
  [[nodiscard]] bool by_people() const { return !input.people.empty(); }
  /// What Quantity::density is per: "person", or the unit of area.
  [[nodiscard]] std::string per() const { return by_people() ? "person" : input.area_unit; }
  /// For each region, what turns its mean of the surface into the input's units.
  [[nodiscard]] std::vector<double> sizes() const;
  /// A column in the units of the surface.
  [[nodiscard]] std::vector<double> data(const io::ValueColumn& column) const;
  [[nodiscard]] std::vector<std::string> column_names() const;
  [[nodiscard]] io::Model model() const;
};

/// Refuses a negative count where the surface may not be negative.
void require_counts_possible(const FittedMap& map);

/// Lays the regions on the grid, weighs them by any --density, and fits every column on one plan.
void fit_map(Run& run, const Arguments& arguments, const SmoothingOptions& smoothing, FittedMap& map);

}  // namespace lamina::cli
