#pragma once

#include "lamina/workflows/counts.hpp"

namespace lamina {

/// docs/disaggregate.md describes each.
struct DisaggregateOptions {
  /// The columns of counts.
  std::vector<std::string> counts;
  CountOptions regions;
  /// Adds errors and 95% intervals on other polygons.
  bool se = false;
  /// Whether to merge neighbours and split them again, for DisaggregateResult::checks.
  bool check = true;
};

struct CountRasters {
  /// The amount in each cell, and that over the area that the regions cover there. Where ranks divide the
  /// nodes, each has a part of the grid.
  Raster counts;
  Raster density;
};

struct DisaggregateResult : CountResult {
  DisaggregateOptions options;
  /// For each column; nothing where the regions are too few to merge.
  std::vector<std::optional<SplitCheck>> checks;

  /// Densities are per MapInput::area_unit. These are made on demand, so that many columns need not fit in
  /// memory together.
  [[nodiscard]] CountRasters rasters(Index column = 0) const;
};

/// Throws InputError if the options are impossible whatever the data.
void validate(const DisaggregateOptions& options);

/// Shares each region's count out within it, by a density that is smooth on the log scale and follows the
/// covariates. Throws InputError.
[[nodiscard]] DisaggregateResult disaggregate(const Context& context, CountData data,
                                              const DisaggregateOptions& options);

/// The rasters of such a model on any grid.
[[nodiscard]] CountRasters count_rasters(const Model& model, Index column, const Grid& grid);

}  // namespace lamina
