#include "lamina/smoothing/iterative/covariate_terms.hpp"

#include <algorithm>

#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"

namespace lamina {
namespace {

void subtract_multiple(double factor, std::span<const double> vector, std::span<double> from) {
  for (std::size_t i = 0; i < from.size(); ++i) from[i] -= factor * vector[i];
}

}  // namespace

CovariateTerms::CovariateTerms(std::span<const Index> firsts, std::span<const double> weights,
                               std::span<const double> columns)
    : weights_(weights.begin(), weights.end()), places_(firsts.size()) {
  const Index n = std::ssize(firsts);
  for (Index i = 0; i < n; ++i) {
    places_[i] = firsts[i] == i ? std::ssize(first_rows_) : places_[firsts[i]];
    if (firsts[i] == i) first_rows_.push_back(i);
  }
  place_weights_.resize(first_rows_.size());
  for (Index i = 0; i < n; ++i) place_weights_[places_[i]] += weights[i];
  for (auto first = columns.begin(); first != columns.end(); first += n)
    columns_.emplace_back(first, first + n);
}

// Each covariate is made orthogonal to those before it first, so that a rough P errs only on what is new in
// it.
void CovariateTerms::set_shift(double shift, const BlockMap& at_places) {
  shift_ = shift;
  mixtures_.clear();
  for (Index k = 0; k < size(); ++k) {
    Mixture mixture{.shares = std::vector<double>(size()), .column = columns_[k]};
    mixture.shares[k] = 1;
    const std::vector<double> effects = remove_effects(mixture.column);
    for (Index j = 0; j < k; ++j) subtract_multiple(effects[j], mixtures_[j].shares, mixture.shares);
    mixture.image = std::move(without_covariates({mixture.column}, at_places)[0]);
    remove_images(mixture.image);
    mixture.precision = scalar_product(mixture.column, mixture.image);
    if (!(mixture.precision > 0)) {
      throw ConditioningError(
          "rounding spoils the effects of the covariates at this lambda; leave out one that the others "
          "nearly fix, or use the dense solver");
    }
    mixtures_.push_back(std::move(mixture));
  }
}

VectorBlock CovariateTerms::without_covariates(VectorBlock block, const BlockMap& at_places) const {
  const Index n = std::ssize(places_);
  VectorBlock means(block.size(), std::vector<double>(first_rows_.size()));
  for (std::size_t k = 0; k < block.size(); ++k) {
    for (Index i = 0; i < n; ++i) means[k][places_[i]] += share_of(i) * block[k][i];
  }
  const VectorBlock coefficients = at_places(means);
  for (std::size_t k = 0; k < block.size(); ++k) {
    for (Index i = 0; i < n; ++i) {
      block[k][i] = share_of(i) * coefficients[k][places_[i]] +
                    weights_[i] * (block[k][i] - means[k][places_[i]]) / shift_;
    }
  }
  return block;
}

std::vector<double> CovariateTerms::remove_effects(std::vector<double>& values) const {
  std::vector<double> effects;
  effects.reserve(mixtures_.size());
  for (const Mixture& mixture : mixtures_) {
    effects.push_back(scalar_product(mixture.image, values) / mixture.precision);
    subtract_multiple(effects.back(), mixture.column, values);
  }
  return effects;
}

void CovariateTerms::remove_images(std::vector<double>& coefficients) const {
  for (const Mixture& mixture : mixtures_)
    subtract_multiple(scalar_product(mixture.column, coefficients) / mixture.precision, mixture.image,
                      coefficients);
}

VectorBlock CovariateTerms::apply(VectorBlock block, const BlockMap& at_places) const {
  for (std::vector<double>& values : block) remove_effects(values);
  block = without_covariates(std::move(block), at_places);
  for (std::vector<double>& coefficients : block) remove_images(coefficients);
  return block;
}

// I - A is shift W^-1 times the map.
std::vector<double> CovariateTerms::leverages(std::span<const double> of_places) const {
  std::vector<double> found(places_.size());
  for (Index i = 0; i < std::ssize(found); ++i) {
    double leverage = share_of(i) * of_places[places_[i]];
    for (const Mixture& mixture : mixtures_)
      leverage += shift_ * mixture.image[i] * mixture.image[i] / (weights_[i] * mixture.precision);
    found[i] = std::min(1.0, leverage);
  }
  return found;
}

}  // namespace lamina
