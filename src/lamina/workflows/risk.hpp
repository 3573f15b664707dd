#pragma once

#include "lamina/workflows/counts.hpp"

namespace lamina {

/// docs/risk.md describes each.
struct RiskOptions {
  /// The columns of cases.
  std::vector<std::string> cases;
  /// Exactly one of these three, with one column, or with one for each column of cases.
  std::vector<std::string> expected;
  std::vector<std::string> population;
  std::vector<std::string> trials;
  /// Columns of the regions.
  std::vector<std::string> covariates;
  /// Exceedances are of this relative risk.
  double threshold = 1;
  CountOptions regions;
  /// Whether the rasters that are saved include the standard error.
  bool se = false;
};

/// For each region that was kept.
struct RiskColumn {
  /// The cases that a risk of 1 would give; NaN where that is unknown.
  std::vector<double> expected;
  std::vector<RiskEstimate> estimates;
  ConstantRiskTest test;
};

/// A raster for each member of RiskEstimate. Where ranks divide the nodes, each has a part of the grid.
struct RiskRasters {
  Raster risk;
  Raster se;
  Raster lower;
  Raster upper;
  Raster exceedance;

  /// Calls use(name, raster) with the name that each has as a file.
  void for_each(bool with_se, const auto& use) const {
    use("surface", risk);
    if (with_se) use("se", se);
    use("lower", lower);
    use("upper", upper);
    use("exceedance", exceedance);
  }
};

struct RiskResult : CountResult {
  RiskOptions options;
  std::vector<RiskColumn> columns;

  /// These are made on demand, so that many columns need not fit in memory together. Every rank must call it.
  [[nodiscard]] RiskRasters rasters(Index column = 0) const;
};

/// Throws InputError if the options are impossible whatever the data.
void validate(const RiskOptions& options);

/// Maps relative risk, smooth on the log scale, by the Poisson or the binomial likelihood. Throws InputError.
[[nodiscard]] RiskResult risk(const Context& context, CountData data, const RiskOptions& options);

/// The rasters of such a model on any grid. Every rank must call it.
[[nodiscard]] RiskRasters risk_rasters(const Model& model, Index column, const Grid& grid);
/// Its risks at points in working coordinates. Where it has covariates, those beyond the regions have none.
[[nodiscard]] std::vector<RiskEstimate> risks_at(const Model& model, Index column, const Functionals& points);

}  // namespace lamina
