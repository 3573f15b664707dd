#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "tests/reference/direct_sums.hpp"

// The thin plate spline as its definition reads: one bordered system in the caller's coordinates, inverted in
// extended precision.
namespace lamina::reference {

using Columns = std::vector<std::vector<double>>;

/// Each monomial of degree below `order`, applied to each functional; then the covariates.
inline Columns null_columns(const Functionals& functionals, int order, const Columns& covariates) {
  Columns columns;
  for (int code = 0; code < std::pow(order, functionals.dimension); ++code) {
    std::vector<int> powers;
    int degree = 0;
    for (int axis = 0, rest = code; axis < functionals.dimension; ++axis, rest /= order) {
      degree += powers.emplace_back(rest % order);
    }
    if (degree >= order) continue;
    auto& column = columns.emplace_back(functionals.size());
    for (Index i = 0; i < functionals.size(); ++i) {
      for (Index j = functionals.starts[i]; j < functionals.starts[i + 1]; ++j) {
        double term = functionals.weights[j];
        for (int axis = 0; axis < functionals.dimension; ++axis)
          term *= std::pow(functionals.node(j)[axis], powers[axis]);
        column[i] += term;
      }
    }
  }
  columns.insert(columns.end(), covariates.begin(), covariates.end());
  return columns;
}

class Kriging {
 public:
  /// `noise` is the diagonal that is added to K: n lambda / w.
  Kriging(Functionals data, int order, const std::vector<double>& noise, const Columns& covariates = {})
      : data_(std::move(data)), order_(order) {
    Table system = products(data_, covariates);
    const Index n = data_.size();
    const auto size = std::ssize(system[0]);
    system.resize(size, std::vector<long double>(size));
    for (Index i = 0; i < n; ++i) {
      system[i][i] += noise[i];
      for (Index term = n; term < size; ++term) system[term][i] = system[i][term];
    }
    inverse_ = inverted(std::move(system));
  }

  /// For each target, the weights of the data in its estimate.
  [[nodiscard]] Columns weights(const Functionals& targets, const Columns& covariates = {}) const {
    Columns result;
    for (const auto& right : products(targets, covariates)) {
      const auto solution = solved(right);
      result.emplace_back(solution.begin(), solution.begin() + data_.size());
    }
    return result;
  }

  [[nodiscard]] std::vector<double> predict(std::span<const double> values, const Functionals& targets,
                                            const Columns& covariates = {}) const {
    std::vector<double> result;
    for (const auto& row : weights(targets, covariates)) {
      long double sum = 0;
      for (Index i = 0; i < data_.size(); ++i) sum += static_cast<long double>(row[i]) * values[i];
      result.push_back(static_cast<double>(sum));
    }
    return result;
  }

  /// Posterior standard deviations, where the prior is `scale` times the Green's function.
  [[nodiscard]] std::vector<double> deviations(double scale, const Functionals& targets,
                                               const Columns& covariates = {}) const {
    std::vector<double> result;
    for (const auto& right : products(targets, covariates)) {
      const Functionals target = targets.select(std::vector{std::ssize(result)});
      long double variance = direct_gram(target, target, order_)[0];
      const auto solution = solved(right);
      for (std::size_t i = 0; i < right.size(); ++i) variance -= right[i] * solution[i];
      result.push_back(std::sqrt(scale * static_cast<double>(variance)));
    }
    return result;
  }

 private:
  using Table = std::vector<std::vector<long double>>;

  [[nodiscard]] Table products(const Functionals& targets, const Columns& covariates) const {
    const std::vector<double> gram = direct_gram(data_, targets, order_);
    const Columns terms = null_columns(targets, order_, covariates);
    Table table;
    for (Index j = 0; j < targets.size(); ++j) {
      auto& row = table.emplace_back(gram.begin() + j * data_.size(), gram.begin() + (j + 1) * data_.size());
      for (const auto& term : terms) row.push_back(term[j]);
    }
    return table;
  }

  [[nodiscard]] std::vector<long double> solved(const std::vector<long double>& right) const {
    std::vector<long double> solution(right.size());
    for (std::size_t i = 0; i < right.size(); ++i) {
      for (std::size_t j = 0; j < right.size(); ++j) solution[i] += inverse_[i][j] * right[j];
    }
    return solution;
  }

  /// Gauss-Jordan with row pivoting.
  static Table inverted(Table a) {
    const std::size_t size = a.size();
    for (std::size_t i = 0; i < size; ++i) {
      a[i].resize(2 * size);
      a[i][size + i] = 1;
    }
    for (std::size_t k = 0; k < size; ++k) {
      std::swap(a[k], *std::max_element(
                          a.begin() + static_cast<Index>(k), a.end(),
                          [k](const auto& p, const auto& q) { return std::abs(p[k]) < std::abs(q[k]); }));
      const long double pivot = a[k][k];
      for (long double& entry : a[k]) entry /= pivot;
      for (std::size_t i = 0; i < size; ++i) {
        const long double factor = i == k ? 0 : a[i][k];
        for (std::size_t j = k; j < 2 * size; ++j) a[i][j] -= factor * a[k][j];
      }
    }
    for (auto& row : a) row.erase(row.begin(), row.begin() + static_cast<Index>(size));
    return a;
  }

  Functionals data_;
  int order_;
  Table inverse_;
};

/// The diagonal n lambda / w.
inline std::vector<double> noise_of(double lambda, std::vector<double> weights) {
  const auto n = static_cast<double>(weights.size());
  for (double& weight : weights) weight = n * lambda / weight;
  return weights;
}

}  // namespace lamina::reference
