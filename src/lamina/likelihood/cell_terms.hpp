#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/likelihood/node_covariates.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// How the effect of a term is shrunk: each kind but the last shares one learned variance.
enum class TermKind : std::uint8_t { continuous, cover, unshrunk };

/// The covariates of a log-linear model on the nodes, or *cells*, of some region means. A cell's rate is
/// exp(f + z'b) times the sum over the classes of share times exp(effect). Continuous terms are standardised,
/// and kept within the range that the data can speak for. Where ranks divide the nodes, making it and sums()
/// are collective.
class CellTerms {
 public:
  /// `cells` must outlive it. `sizes` are the regions' exposures. `by_region` are further terms that go
  /// unshrunk, with a value for each region. Throws InputError if one of those is constant.
  CellTerms(const Context& context, const Functionals& cells, std::span<const double> sizes,
            NodeCovariates covariates, std::vector<std::vector<double>> by_region = {},
            const std::vector<std::string>& region_names = {});

  struct Term {
    std::string name;
    TermKind kind = TermKind::continuous;
    /// An effect for each of the term's own units is the standardised one over this.
    double spread = 1;
  };
  /// The continuous ones, the classes, and then those of the regions.
  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  [[nodiscard]] Index size() const { return std::ssize(terms_); }
  [[nodiscard]] const Functionals& cells() const { return cells_; }

  /// What a region's cells add up to.
  struct Sums {
    /// The logarithm of its mean rate.
    std::vector<double> log_means;
    /// For each term, the derivative of that by the effect.
    std::vector<std::vector<double>> slopes;
  };
  /// `shape` has f at each cell, less any constant of its region; empty for zeros. With `levels`, those
  /// constants, rates are odds: it is the probabilities that are averaged, and the log odds less the level
  /// come back.
  [[nodiscard]] Sums sums(std::span<const double> shape, std::span<const double> effects,
                          std::span<const double> levels = {}) const;

  /// Turns f at each cell into the logarithm of its rate.
  void add_effects(std::span<const double> effects, std::span<double> values) const;
  /// The derivative of that by one effect, at each cell.
  [[nodiscard]] LargeVector<double> slopes(std::span<const double> effects, Index term) const;

 private:
  class Rates;

  Context context_;
  const Functionals& cells_;
  NodeCovariates by_cell_;
  std::vector<std::vector<double>> by_region_;
  std::vector<Term> terms_;
};

}  // namespace lamina
