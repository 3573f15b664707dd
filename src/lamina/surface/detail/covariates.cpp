#include "lamina/surface/detail/covariates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {

std::string CovariateScaling::name(Index k) const {
  return "covariate " + (k < std::ssize(names) ? names[k] : std::to_string(k + 1));
}

CovariateScaling CovariateScaling::of(const Covariates& covariates, std::vector<std::string> names) {
  CovariateScaling scaling{.names = std::move(names)};
  for (const std::vector<double>& column : covariates) {
    const auto [least, most] = std::minmax_element(column.begin(), column.end());
    if (column.empty() || *least == *most) {
      throw InputError(fmt::format("{} is constant, and the spline has a constant term already; leave it out",
                                   scaling.name(scaling.size())));
    }
    scaling.means.push_back(std::reduce(column.begin(), column.end()) / static_cast<double>(column.size()));
    scaling.spreads.push_back(*most - *least);
  }
  return scaling;
}

std::vector<double> CovariateScaling::scaled(const Covariates& covariates, Index rows) const {
  if (std::ssize(covariates) != size()) {
    throw InputError(fmt::format("the fit has {} covariates, and {} were given", size(), covariates.size()));
  }
  std::vector<double> columns;
  for (Index k = 0; k < size(); ++k) {
    if (std::ssize(covariates[k]) != rows ||
        !std::ranges::all_of(covariates[k], [](double value) { return std::isfinite(value); })) {
      throw InputError(fmt::format("{} needs a finite value for each of {} rows", name(k), rows));
    }
    for (const double value : covariates[k]) columns.push_back((value - means[k]) / spreads[k]);
  }
  return columns;
}

std::vector<double> select_rows(std::span<const double> table, Index rows, std::span<const Index> chosen) {
  std::vector<double> selected;
  for (Index first = 0; first < std::ssize(table); first += rows) {
    for (const Index row : chosen) selected.push_back(table[first + row]);
  }
  return selected;
}

}  // namespace lamina
