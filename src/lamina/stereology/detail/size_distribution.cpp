#include "lamina/stereology/detail/size_distribution.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

constexpr Index radius_steps = 400;

double trapezoid(std::span<const double> radii, std::span<const double> values) {
  const double step = (radii.back() - radii.front()) / static_cast<double>(radii.size() - 1);
  return step * (std::reduce(values.begin(), values.end()) - (values.front() + values.back()) / 2);
}

std::vector<double> running_integral(std::span<const double> radii, std::span<const double> values) {
  std::vector<double> sums(radii.size());
  double sum = 0;
  for (std::size_t i = 1; i < radii.size(); ++i)
    sums[i] = sum += (radii[i] - radii[i - 1]) * (values[i] + values[i - 1]) / 2;
  return sums;
}

/// The values times a power of (radius - centre) / the largest radius.
template <int Power>
std::vector<double> times_power(std::span<const double> radii, std::vector<double> values,
                                double centre = 0) {
  const double scale = 1 / radii.back();
  for (std::size_t i = 0; i < radii.size(); ++i) {
    for (int k = 0; k < Power; ++k) values[i] *= (radii[i] - centre) * scale;
  }
  return values;
}

std::vector<double> normalised(std::span<const double> radii, std::vector<double> values) {
  const double scale = 1 / trapezoid(radii, values);
  for (double& value : values) value *= scale;
  return values;
}

double first_crossing(std::span<const double> radii, std::span<const double> cumulative, double share) {
  if (!(share >= 0 && share <= 1))
    throw InputError(fmt::format("the share of a quantile is {}; it must be from 0 to 1", share));
  const Index i =
      std::ranges::find_if(cumulative, [&](double sum) { return sum >= share; }) - cumulative.begin();
  if (i == 0) return radii.front();
  if (i == std::ssize(radii)) return radii.back();
  return std::lerp(radii[i - 1], radii[i], (share - cumulative[i - 1]) / (cumulative[i] - cumulative[i - 1]));
}

/// Warns of a negative part, and removes it if it outweighs the rest.
void review_sign(SizeDistribution& found) {
  if (std::ranges::none_of(found.density, [](double value) { return value < 0; })) return;
  std::vector<double> positive = found.density;
  for (double& value : positive) value = std::max(value, 0.0);
  const double net = trapezoid(found.radii, found.density);
  const double gross = trapezoid(found.radii, positive);
  if (net > 0 && found.number_times_extent > 0 &&
      trapezoid(found.radii, times_power<3>(found.radii, found.density)) > 0) {
    found.summary.warnings.push_back(fmt::format(
        "the density is negative in places, by {:.2g}% of its integral; the method 'weighted' keeps it "
        "from that",
        100 * (gross - net) / net));
    return;
  }
  found.density = std::move(positive);
  found.number_times_extent = gross;
  found.summary.warnings.emplace_back(
      "the density is more negative than positive, so only its positive part is given; do not rely on it, "
      "but use "
      "the method 'weighted'");
}

}  // namespace

double SizeDistribution::quantile(double share) const {
  return first_crossing(radii, cumulative, share);
}

double SizeDistribution::volume_quantile(double share) const {
  return first_crossing(radii, running_integral(radii, volume_density), share);
}

RadiusTable::RadiusTable(BSplineBasis basis, double smallest, double largest)
    : basis_(std::move(basis)), values_((radius_steps + 1) * basis_.order()) {
  for (Index i = 0; i <= radius_steps; ++i) {
    const double radius =
        radii_.emplace_back(std::lerp(smallest, largest, static_cast<double>(i) / radius_steps));
    const bool inside = radius >= basis_.breaks().front() && radius <= basis_.breaks().back();
    firsts_.push_back(inside ? basis_.nonzero_at(radius, std::span(values_).subspan(i * basis_.order())) : 0);
  }
}

bool RadiusTable::serves(const BSplineBasis& basis) const {
  return basis.order() == basis_.order() && basis.breaks() == basis_.breaks();
}

SizeDistribution RadiusTable::describe(SphereIntensity intensity) const {
  SizeDistribution found{.radii = radii_,
                         .density = std::vector<double>(radii_.size()),
                         .refolded = std::move(intensity.refolded),
                         .number_times_extent = basis_.integral(intensity.coefficients),
                         .summary = std::move(intensity.summary),
                         .eigenvalues = std::move(intensity.eigenvalues),
                         .eigenvalue_cut = intensity.eigenvalue_cut};
  const int order = basis_.order();
  for (Index i = 0; i <= radius_steps; ++i) {
    const auto values = values_.begin() + i * order;
    found.density[i] =
        std::inner_product(values, values + order, intensity.coefficients.begin() + firsts_[i], 0.0);
  }
  review_sign(found);
  if (!std::isnormal(trapezoid(radii_, found.density)))
    throw NumericalError(
        "the estimate holds no spheres; narrow the bounds of the radius, or try another method");
  found.density = normalised(radii_, std::move(found.density));
  found.cumulative = running_integral(radii_, found.density);
  const double whole = found.cumulative.back();
  for (double& sum : found.cumulative) sum /= whole;
  found.volume_density = normalised(radii_, times_power<3>(radii_, found.density));
  found.mean = radii_.back() * trapezoid(radii_, times_power<1>(radii_, found.density));
  const double variance = trapezoid(radii_, times_power<2>(radii_, found.density, found.mean));
  found.deviation = radii_.back() * std::sqrt(std::max(0.0, variance));
  return found;
}

}  // namespace lamina
