#include "lamina/stereology/populations.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "lamina/bspline/gauss_rule.hpp"
#include "lamina/core/error.hpp"

namespace lamina {
namespace {

double bell_curve(double x, double mean, double deviation) {
  const double z = (x - mean) / deviation;
  return std::exp(-z * z / 2) / deviation;
}

struct NamedPopulation {
  std::string_view name;
  double (*shape)(double);
  double smallest;
  double largest;
};

/// In microns: the smallest section that the pathologists of Nychka and others (1984) could detect.
constexpr double liver_limit = 38.46;

constexpr std::array<NamedPopulation, 5> named_populations{{
    {"two-normal", [](double r) { return bell_curve(r, 150, 30) + bell_curve(r, 300, 35); }, liver_limit,
     450},
    {"weibull", [](double r) { return std::sqrt(r) * std::exp(-std::pow(r / 130, 1.5)); }, liver_limit, 690},
    {"lognormal", [](double r) { return r > 0 ? bell_curve(std::log(r / 160), 0, 0.35) / r : 0; },
     liver_limit, 690},
    {"beta", [](double r) { return r < 450 ? r * (450 - r) * (450 - r) : 0; }, liver_limit, 450},
    {"rayleigh", [](double r) { return r * bell_curve(r, 0, 0.25); }, 0, 1},
}};

}  // namespace

SpherePopulation::SpherePopulation(std::function<double(double)> shape, double smallest, double largest)
    : shape_(std::move(shape)), smallest_(smallest), largest_(largest) {
  if (!std::isfinite(largest - smallest) || smallest < 0 || smallest >= largest)
    throw InputError(fmt::format(
        "The radii of a population cannot run from {} to {}. Give bounds that ascend from 0 or more.",
        smallest, largest));
  mass_ = shape_ ? mean_of([](double) { return 1.0; }) : 0;
  if (!std::isfinite(mass_) || mass_ <= 0)
    throw InputError(fmt::format(
        "The population's shape has no positive integral from {} to {}. Give bounds that hold its spheres.",
        smallest, largest));
}

SpherePopulation SpherePopulation::named(std::string_view name) {
  for (const NamedPopulation& known : named_populations)
    if (known.name == name) return {known.shape, known.smallest, known.largest};
  throw InputError(
      fmt::format("No population is named '{}'. Choose among {}.", name, fmt::join(names(), ", ")));
}

std::vector<std::string_view> SpherePopulation::names() {
  std::vector<std::string_view> all(named_populations.size());
  std::ranges::transform(named_populations, all.begin(), &NamedPopulation::name);
  return all;
}

SpherePopulation SpherePopulation::cut_to(double smallest, double largest) const {
  return {shape_, smallest, largest};
}

double SpherePopulation::density(double radius) const {
  return radius < smallest_ || radius > largest_ ? 0 : shape_(radius) / mass_;
}

double SpherePopulation::mean_of(const std::function<double(double)>& function) const {
  // In t, the root of the distance from the smallest radius, a square root there is smooth.
  const auto integrand = [&](double t) {
    const double radius = smallest_ + t * t;
    return 2 * t * function(radius) * density(radius);
  };
  constexpr int pieces = 100;
  const double step = std::sqrt(largest_ - smallest_) / pieces;
  double sum = 0;
  for (int piece = 0; piece < pieces; ++piece)
    for (const GaussNode& node : gauss_rule(piece * step, (piece + 1) * step))
      sum += node.weight * integrand(node.place);
  return sum;
}

}  // namespace lamina
