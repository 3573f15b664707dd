#include "lamina/stereology/chord_spectrum.hpp"

#include <fmt/format.h>

#include <boost/math/special_functions/bessel.hpp>
#include <cmath>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

double chord_bessel_zero(int number) {
  if (number < 1)
    throw InputError(fmt::format("Singular values are numbered from 1, so there is no number {}.", number));
  return boost::math::cyl_bessel_j_zero(-0.25, number);
}

}  // namespace

ChordSingularTerm::ChordSingularTerm(int number)
    : zero_(chord_bessel_zero(number)), scale_(2 / std::abs(boost::math::cyl_bessel_j(0.75, zero_))) {}

double ChordSingularTerm::right(double radius) const {
  return bessel_wave(0.75, radius);
}

double ChordSingularTerm::left(double half_chord) const {
  return bessel_wave(-0.25, half_chord);
}

double ChordSingularTerm::bessel_wave(double order, double x) const {
  const double argument = zero_ * x * x;
  // The pole of the Bessel function at 0 is weaker than the power before it.
  if (x <= 0 || argument == 0) return 0;
  return scale_ * x * std::sqrt(x) * boost::math::cyl_bessel_j(order, argument);
}

}  // namespace lamina
