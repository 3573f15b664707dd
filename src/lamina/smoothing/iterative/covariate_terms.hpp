#pragma once

#include <span>
#include <vector>

#include "lamina/smoothing/iterative/conjugate_gradients.hpp"

namespace lamina {

/// Extends the map from values to the coefficients c, of a spline without covariates on distinct places, to
/// data that have covariates X and may share a place.
///
/// The spline takes each place's weighted mean, and what data differ from that by is all noise. That gives a
/// map P for the data. With covariates it becomes P - P X (X'P X)^-1 X'P.
class CovariateTerms {
 public:
  /// For each datum, `firsts` has the first that shares its place. `columns` is X, column after column.
  CovariateTerms(std::span<const Index> firsts, std::span<const double> weights,
                 std::span<const double> columns);

  [[nodiscard]] Index size() const { return std::ssize(columns_); }
  /// For each place, its first datum, and the sum of its weights.
  [[nodiscard]] const std::vector<Index>& first_rows() const { return first_rows_; }
  [[nodiscard]] const std::vector<double>& place_weights() const { return place_weights_; }
  /// How many more data there are than places.
  [[nodiscard]] Index repeats() const { return std::ssize(places_) - std::ssize(first_rows_); }

  /// A mixture x of the covariates. The mixtures are orthogonal under P, so their effects are independent.
  struct Mixture {
    /// Of each covariate.
    std::vector<double> shares;
    /// x, P x, and x'P x, which is the precision of its effect.
    std::vector<double> column;
    std::vector<double> image;
    double precision = 0;
  };
  /// Finds the mixtures, with one call of `at_places` on one vector for each in turn. `shift` must be
  /// positive: a tiny one stands for 0.
  void set_shift(double shift, const BlockMap& at_places);
  [[nodiscard]] const std::vector<Mixture>& mixtures() const { return mixtures_; }

  /// The map with covariates. Its results have X'c = 0 even if `at_places` is rough.
  [[nodiscard]] VectorBlock apply(VectorBlock block, const BlockMap& at_places) const;
  /// The diagonal of the influence matrix, from that of the spline on the places.
  [[nodiscard]] std::vector<double> leverages(std::span<const double> of_places) const;

 private:
  /// Multiplies by P.
  [[nodiscard]] VectorBlock without_covariates(VectorBlock block, const BlockMap& at_places) const;
  /// Takes out of `values` what the mixtures explain, and returns their effects.
  std::vector<double> remove_effects(std::vector<double>& values) const;
  /// The transpose of that, which leaves the coefficients orthogonal to the mixtures.
  void remove_images(std::vector<double>& coefficients) const;
  [[nodiscard]] double share_of(Index datum) const {
    return weights_[datum] / place_weights_[places_[datum]];
  }

  std::vector<double> weights_;
  /// For each datum, its place.
  std::vector<Index> places_;
  std::vector<Index> first_rows_;
  std::vector<double> place_weights_;
  VectorBlock columns_;
  double shift_ = 0;
  std::vector<Mixture> mixtures_;
};

}  // namespace lamina
