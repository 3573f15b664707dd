#pragma once

#include "kernels/bodies/lanes.hpp"
#include "kernels/clusters.hpp"

namespace lamina::kernels {

/// How many terms separated discs need, by the bound of truncation_scale().
template <class Lanes>
LAMINA_INLINE typename Lanes::Real terms_needed(typename Lanes::Real squared_distance,
                                                typename Lanes::Real squared_ratio, int degree) {
  const double least = least_squared_distance(degree);
  const auto close = Lanes::above(Lanes::all(least), squared_distance);
  auto tail = (squared_distance * (1 - close) + close * least) * 3 * squared_ratio * squared_ratio;
  auto needed = Lanes::all(highest_degree + 1);
  LAMINA_UNROLL
  for (int terms = highest_degree + 1; terms < expansion_terms; terms += 2) {
    needed += 2 * Lanes::above(tail, Lanes::all(truncation_tolerance * (terms * (terms - 1))));
    tail *= squared_ratio;
  }
  return needed;
}

/// What a translation needs to know of two clusters whose centres differ by D.
struct Separation {
  Complex<double> reciprocal;
  double squared;
  double logarithm;
  double target_radius;
  double source_radius;
  int terms;
};

/// Those of a batch of pairs, a pair to a lane. Taken singly, the division, the logarithm and the count of
/// terms would each wait for the last, and cost as much as a short translation.
template <class Lanes>
class Separations {
 public:
  static constexpr int batch = most_lanes;
  static constexpr int scratch = 7 * batch;

  /// Pair k < count is of pairs.target(k) and pairs.source(k).
  template <class Pairs>
  LAMINA_INLINE Separations(double* rows, int count, const Pairs& pairs, int degree) : rows_(rows) {
    Lanes::sync();
    for (int k = 0; k < batch && Lanes::leader(); ++k) {
      const Cluster& target = pairs.target(smaller(k, count - 1));
      const Cluster& source = pairs.source(smaller(k, count - 1));
      row(real)[k] = target.x - source.x;
      row(imaginary)[k] = source.y - target.y;
      row(target_radius)[k] = target.radius;
      row(source_radius)[k] = source.radius;
    }
    Lanes::sync();
    for (int k = 0; k < count; k += Lanes::width) {
      const auto x = Lanes::load(row(real) + k);
      const auto y = Lanes::load(row(imaginary) + k);
      const auto radii = Lanes::load(row(target_radius) + k) + Lanes::load(row(source_radius) + k);
      const auto distance = x * x + y * y;
      const auto inverse = 1 / distance;
      Lanes::store(row(real) + k, x * inverse);
      Lanes::store(row(imaginary) + k, y * inverse);
      Lanes::store(row(squared) + k, distance);
      Lanes::store(row(logarithm) + k, Lanes::log(distance) * 0.5);
      Lanes::store(row(terms) + k, terms_needed<Lanes>(distance, radii * radii * inverse, degree));
    }
    Lanes::sync();
  }

  LAMINA_INLINE Separation operator[](int k) const {
    return {{row(real)[k], row(imaginary)[k]},
            row(squared)[k],
            row(logarithm)[k],
            row(target_radius)[k],
            row(source_radius)[k],
            static_cast<int>(row(terms)[k])};
  }

 private:
  enum Row : std::uint8_t { real, imaginary, squared, logarithm, target_radius, source_radius, terms };
  [[nodiscard]] LAMINA_INLINE double* row(Row name) const { return rows_ + name * batch; }

  double* rows_;
};

}  // namespace lamina::kernels
