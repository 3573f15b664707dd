#pragma once

#include <span>
#include <string>
#include <vector>

#include "lamina/surface/surface_fit.hpp"

namespace lamina {

/// Centres and scales covariates, so that their columns of T are like the polynomials'. With the scaled
/// covariates at 0, the spline is the fit at their means.
struct CovariateScaling {
  std::vector<double> means;
  std::vector<double> spreads;
  /// May be empty.
  std::vector<std::string> names;

  /// Throws InputError for a covariate that is constant.
  [[nodiscard]] static CovariateScaling of(const Covariates& covariates, std::vector<std::string> names);
  /// Such as "covariate 2", or "covariate height".
  [[nodiscard]] std::string name(Index k) const;

  [[nodiscard]] Index size() const { return std::ssize(means); }
  /// The scaled columns one after another. Throws InputError unless each covariate has `rows` finite values.
  [[nodiscard]] std::vector<double> scaled(const Covariates& covariates, Index rows) const;
};

/// The chosen rows of a table with `rows` rows that is stored column after column.
[[nodiscard]] std::vector<double> select_rows(std::span<const double> table, Index rows,
                                              std::span<const Index> chosen);

}  // namespace lamina
