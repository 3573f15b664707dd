#include "lamina/surface/detail/merging.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "lamina/core/error.hpp"
#include "lamina/quadrature/repeats.hpp"
#include "lamina/surface/detail/covariates.hpp"

namespace lamina {
namespace {

void require_one_each(std::size_t given, std::size_t rows, const char* what) {
  if (given != rows)
    throw InputError(fmt::format("{} {} were given for {} regions or sites", given, what, rows));
}

std::vector<Index> first_with_equal_covariates(std::vector<Index> firsts,
                                               std::span<const double> covariates) {
  const Index rows = std::ssize(firsts);
  std::map<std::pair<Index, std::vector<double>>, Index> known;
  for (Index row = 0; row < rows && !covariates.empty(); ++row) {
    if (firsts[row] == row) continue;
    for (const Index which : {firsts[row], row}) {
      const std::pair key(firsts[row], select_rows(covariates, rows, std::span(&which, 1)));
      const Index first = known.emplace(key, which).first->second;
      if (which == row) firsts[row] = first;
    }
  }
  return firsts;
}

}  // namespace

Merging Merging::of(const Context& context, const Functionals& functionals,
                    std::span<const double> covariates, std::vector<double> weights,
                    std::vector<std::string> names) {
  Merging merging{first_with_equal_covariates(first_equal(context, functionals), covariates),
                  std::move(weights), std::move(names)};
  const std::size_t rows = merging.sites.size();
  if (merging.weights.empty()) merging.weights.assign(rows, 1.0);
  require_one_each(merging.weights.size(), rows, "weights");
  if (!merging.names.empty()) require_one_each(merging.names.size(), rows, "names");
  Index count = 0;
  for (Index row = 0; row < functionals.size(); ++row) {
    if (const double weight = merging.weights[row]; !(weight > 0 && std::isfinite(weight))) {
      throw InputError(
          fmt::format("the weight of {} is {}; weights must be positive", merging.name(row), weight));
    }
    Index& site = merging.sites[row];
    site = site == row ? count++ : merging.sites[site];
  }
  return merging;
}

std::vector<Index> Merging::first_rows() const {
  std::vector<Index> rows;
  for (Index row = 0; row < std::ssize(sites); ++row) {
    if (sites[row] == std::ssize(rows)) rows.push_back(row);
  }
  return rows;
}

std::vector<double> Merging::site_sums(std::span<const double> by_row) const {
  require_one_each(by_row.size(), sites.size(), "values");
  std::vector<double> sums(std::ranges::max(sites) + 1);
  for (Index row = 0; row < std::ssize(sites); ++row) sums[sites[row]] += by_row[row];
  return sums;
}

std::vector<double> Merging::site_means(std::span<const double> values) const {
  require_one_each(values.size(), sites.size(), "values");
  // A running mean leaves a lone value, or equal ones, exactly as they are.
  std::vector<double> means(std::ranges::max(sites) + 1);
  std::vector<double> totals(means.size());
  for (Index row = 0; row < std::ssize(sites); ++row) {
    if (!std::isfinite(values[row])) {
      throw InputError(
          fmt::format("the value of {} is {}; leave it out of the plan", name(row), values[row]));
    }
    const Index site = sites[row];
    totals[site] += weights[row];
    means[site] += weights[row] / totals[site] * (values[row] - means[site]);
  }
  return means;
}

std::vector<double> Merging::by_row(std::span<const double> by_site) const {
  std::vector<double> values(sites.size());
  std::ranges::transform(sites, values.begin(), [&](Index site) { return by_site[site]; });
  return values;
}

void Merging::require_agreement(std::span<const double> values) const {
  const std::vector<Index> firsts = first_rows();
  for (Index row = 0; row < std::ssize(sites); ++row) {
    const Index first = firsts[sites[row]];
    if (std::abs(values[row] - values[first]) > 1e-9 * std::abs(values[first])) {
      throw InputError(fmt::format(
          "{} and {} are the same place but have different values ({:.6g} and {:.6g}), which lambda = 0 "
          "cannot both match; smooth them with lambda > 0, or combine them",
          name(first), name(row), values[first], values[row]));
    }
  }
}

std::string Merging::name(Index row) const {
  return names.empty() ? fmt::format("number {}", row + 1) : names[row];
}

}  // namespace lamina
