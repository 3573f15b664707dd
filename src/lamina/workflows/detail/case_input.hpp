#pragma once

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/risk.hpp"

namespace lamina {

/// One column of cases, by row.
struct CaseColumn {
  /// As Counts has them: both are 0 where a row has no data.
  std::vector<double> counts;
  std::vector<double> sizes;
  /// As RiskColumn::expected.
  std::vector<double> expected;
  /// With trials, the overall share of cases.
  std::optional<double> probability;
};

/// The columns that the cases are counted against.
[[nodiscard]] const std::vector<std::string>& sizes_of(const RiskOptions& options);

/// Refuses cases that no risk could give, and warns of regions without data. Throws InputError.
[[nodiscard]] std::vector<CaseColumn> check_cases(Job& job, const MapInput& input,
                                                  const RiskOptions& options);

}  // namespace lamina
