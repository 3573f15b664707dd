#pragma once

#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace lamina::reference {

/// A smoothing spline by elimination on its whole bordered system, in long double.
struct DenseFit {
  std::vector<double> representer_coefficients;
  std::vector<double> null_coefficients;
  std::vector<double> fitted;
  double edf = 0;
  double gcv = 0;
  double gml = 0;
  double sigma = 0;
  /// c'Kc.
  double penalty = 0;
};

using LongRows = std::vector<std::vector<long double>>;

/// Turns [A | B] into [I | A^-1 B] with partial pivoting, and returns log |det A|.
inline long double eliminate(LongRows& rows) {
  long double log_determinant = 0;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (std::size_t i = k + 1; i < rows.size(); ++i) {
      if (std::abs(rows[i][k]) > std::abs(rows[k][k])) std::swap(rows[i], rows[k]);
    }
    const long double pivot = rows[k][k];
    log_determinant += std::log(std::abs(pivot));
    for (long double& entry : rows[k]) entry /= pivot;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const long double multiple = i == k ? 0 : rows[i][k];
      for (std::size_t j = k; j < rows[k].size(); ++j) rows[i][j] -= multiple * rows[k][j];
    }
  }
  return log_determinant;
}

/// Solves (K + n lambda W^-1) c + T d = z, T'c = 0 for every unit vector z, which gives the influence matrix.
/// K and T are column after column. At lambda = 0 the scores mean nothing.
inline DenseFit dense_fit(const std::vector<double>& k, const std::vector<double>& t,
                          const std::vector<double>& w, const std::vector<double>& z, double lambda) {
  const std::size_t n = z.size();
  const std::size_t m = t.size() / n;
  const long double shift = static_cast<long double>(n) * lambda;
  LongRows system(n + m, std::vector<long double>(2 * n + m));
  LongRows normal(m, std::vector<long double>(m));
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) system[i][j] = k[i + j * n];
    system[i][i] += shift / w[i];
    system[i][n + m + i] = 1;
    for (std::size_t a = 0; a < m; ++a) {
      system[i][n + a] = system[n + a][i] = t[i + a * n];
      for (std::size_t b = 0; b < m; ++b) normal[a][b] += 1.0L * w[i] * t[i + a * n] * t[i + b * n];
    }
  }
  // With the weights scaled in, the bordered determinant is det(T'WT) times that of the projected system.
  long double log_projected = eliminate(system) - eliminate(normal);
  for (const double weight : w) log_projected += std::log(weight);

  std::vector<long double> x(n + m);
  for (std::size_t i = 0; i < n + m; ++i) {
    for (std::size_t j = 0; j < n; ++j) x[i] += system[i][n + m + j] * z[j];
  }
  DenseFit fit;
  long double freedom = 0;
  long double squares = 0;
  long double form = 0;
  long double penalty = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const long double residual = shift * x[i] / w[i];
    freedom += shift * system[i][n + m + i] / w[i];
    squares += w[i] * residual * residual;
    form += w[i] * residual * z[i];
    for (std::size_t j = 0; j < n; ++j) penalty += x[i] * k[i + j * n] * x[j];
    fit.fitted.push_back(static_cast<double>(z[i] - residual));
  }
  for (std::size_t i = 0; i < n + m; ++i) {
    (i < n ? fit.representer_coefficients : fit.null_coefficients).push_back(static_cast<double>(x[i]));
  }
  fit.edf = static_cast<double>(n - freedom);
  fit.gcv = static_cast<double>(n * squares / (freedom * freedom));
  fit.gml = static_cast<double>(form / shift * std::exp(log_projected / (n - m)));
  fit.sigma = static_cast<double>(std::sqrt(squares / freedom));
  fit.penalty = static_cast<double>(penalty);
  return fit;
}

}  // namespace lamina::reference
