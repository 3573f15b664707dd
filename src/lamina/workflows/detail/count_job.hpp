#pragma once

#include "lamina/likelihood/count_fit.hpp"
#include "lamina/workflows/counts.hpp"
#include "lamina/workflows/detail/job.hpp"

namespace lamina {

/// Regions on their grid, ready for the likelihood. Rows that repeat one polygon are one site.
struct CountLayout {
  std::shared_ptr<const SurfacePlan::State> plan;
  /// For each row, its habitable area or its people; 0 if it has none.
  std::vector<double> sizes;
  /// At the plan's nodes.
  NodeCovariates covariates;
  std::optional<Targets> targets;
};

/// From `result.input`, gives the result its grid and a model with all but its fits.
[[nodiscard]] CountLayout lay_out_counts(Job& job, const std::string& command, CountData& data,
                                         const CountOptions& options, CountResult& result);

/// Refuses a negative number in a column, which the message calls a `noun`.
void require_not_negative(const MapInput& input, const ValueColumn& column, std::string_view noun);

/// Adds a column's fit to the model and its effects to the result.
void add_count_fit(Job& job, const CountLayout& layout, const CellTerms& terms, const CountFit& fit,
                   CountResult& result);

}  // namespace lamina
