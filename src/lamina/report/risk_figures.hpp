#pragma once

#include <string>

#include "lamina/report/count_page.hpp"
#include "lamina/workflows/risk.hpp"

namespace lamina::report {

/// A sentence on whether the map differs from a constant risk, without its full stop.
[[nodiscard]] std::string describe_test(const ConstantRiskTest& test);

/// Adds the section of one column.
void add_risks(CountPage& page, const RiskResult& result, Index column, const RiskRasters& rasters);

}  // namespace lamina::report
