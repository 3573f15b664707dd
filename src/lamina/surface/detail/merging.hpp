#pragma once

#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// Which of the rows that a plan was given share a site or a polygon. Left apart, one repeated row would send
/// GCV to 0 with lambda.
struct Merging {
  /// For each row, its site, numbered by first appearance; and its weight.
  std::vector<Index> sites;
  std::vector<double> weights;
  /// What messages call each row; may be empty.
  std::vector<std::string> names;

  /// Rows whose `covariates`, given column after column, differ stay apart.
  /// Throws InputError unless the weights are positive, and they and the names are absent or one to a row.
  [[nodiscard]] static Merging of(const Context& context, const Functionals& functionals,
                                  std::span<const double> covariates, std::vector<double> weights,
                                  std::vector<std::string> names);

  /// The first row of each site.
  [[nodiscard]] std::vector<Index> first_rows() const;
  [[nodiscard]] std::vector<double> site_sums(std::span<const double> by_row) const;
  /// Weighted means. Throws InputError for a value that is missing or not finite.
  [[nodiscard]] std::vector<double> site_means(std::span<const double> values) const;
  [[nodiscard]] std::vector<double> by_row(std::span<const double> by_site) const;
  /// Throws InputError, naming two rows of one site, if their values differ.
  void require_agreement(std::span<const double> values) const;

  [[nodiscard]] std::string name(Index row) const;
};

}  // namespace lamina
