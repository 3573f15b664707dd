#pragma once

#include <string>
#include <vector>

#include "drivers/run.hpp"
#include "lamina/io/map_input.hpp"
#include "lamina/surface/surface_fit.hpp"

namespace lamina::cli {

/// What the surface of a map stands for.
enum class Quantity {
  /// The values as they are.
  mean,
  /// Counts over areas.
  density,
  /// Counts over expected counts.
  ratio,
};

/// The regions of `lamina map`, and a fit for each column of their values.
struct FittedMap {
  /// The name of the regions' file.
  std::string title;
  io::MapInput input;
  Quantity quantity = Quantity::mean;
  Grid grid;
  int order = 2;
  /// The regions that are left after merging.
  Index n = 0;
  Index nodes = 0;
  std::vector<SurfaceFit> fits;

  /// What turns a region's mean of the surface into the input's units.
  [[nodiscard]] double size_of(std::size_t region) const;
  /// A column in the units of the surface.
  [[nodiscard]] std::vector<double> data(const io::ValueColumn& column) const;
};

/// What write_map() writes, other than the summary.
[[nodiscard]] std::vector<std::string> map_files(Quantity quantity);

/// Evaluates the surfaces, writes every file, and finishes the run.
void write_map(Run& run, const FittedMap& map);

}  // namespace lamina::cli
