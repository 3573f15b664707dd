#include "lamina/stereology/simulate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <string_view>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/stereology/detail/section_operator.hpp"

namespace lamina {
namespace {

void require_positive_setting(double value, std::string_view name) {
  if (!std::isfinite(value) || value <= 0)
    throw InputError(fmt::format("A simulation's {} must be positive, not {}.", name, value));
}

/// Draws radii in proportion to a population's density times a weight, by rejection under a level ceiling.
class RadiusSampler {
 public:
  RadiusSampler(const SpherePopulation& population, std::function<double(double)> weight)
      : population_(population), weight_(std::move(weight)) {
    constexpr int steps = 1000;
    double highest = 0;
    for (int step = 0; step <= steps; ++step)
      highest = std::max(highest, height(radius_at(static_cast<double>(step) / steps)));
    ceiling_ = 1.05 * highest;
    if (!std::isfinite(ceiling_) || ceiling_ <= 0) refuse();
  }

  double draw(RandomStream& stream) const {
    while (true) {
      const double radius = radius_at(stream.uniform());
      const double here = height(radius);
      if (std::isnan(here) || here < 0 || here > ceiling_) refuse();
      if (stream.uniform() * ceiling_ < here) return radius;
    }
  }

 private:
  [[noreturn]] static void refuse() {
    throw InputError(
        "The population's shape is negative, unbounded or too sharp to draw from. Smooth it, or narrow its "
        "bounds.");
  }
  [[nodiscard]] double radius_at(double share) const {
    return std::fma(share, population_.largest() - population_.smallest(), population_.smallest());
  }
  [[nodiscard]] double height(double radius) const { return population_.density(radius) * weight_(radius); }

  SpherePopulation population_;
  std::function<double(double)> weight_;
  double ceiling_ = 0;
};

/// One section of a sphere, given that it is above the limit. The probe's distance from the centre is uniform
/// for a plane, and its square is for a line.
double detected_section(Probe probe, double sphere, double limit, RandomStream& stream) {
  const double u = stream.uniform();
  const double share = probe == Probe::plane ? (1 - u) * (1 + u) : u;
  return std::min(sphere, std::sqrt(std::fma(share, (sphere - limit) * (sphere + limit), limit * limit)));
}

/// `centre` is measured from the first slice.
void slice_sphere(double sphere, double centre, double limit, const SlicingDesign& design,
                  std::vector<double>& radii) {
  const double first = std::max(0.0, std::ceil((centre - sphere) / design.spacing));
  const double last =
      std::min(static_cast<double>(design.slices - 1), std::floor((centre + sphere) / design.spacing));
  for (auto slice = static_cast<Index>(first); slice <= static_cast<Index>(last); ++slice) {
    const double distance = std::fma(static_cast<double>(slice), design.spacing, -centre);
    const double square = (sphere - distance) * (sphere + distance);
    if (square > limit * limit) radii.push_back(std::min(sphere, std::sqrt(square)));
  }
}

}  // namespace

SimulatedSections simulate_sections(const SpherePopulation& population, Probe probe, Index count,
                                    RandomStream& stream, double number_per_volume) {
  require_positive_setting(static_cast<double>(count), "number of sections");
  require_positive_setting(number_per_volume, "number per volume");
  const double limit = population.smallest();
  const auto detected = [=](double sphere) { return sections_above(probe, limit, sphere); };
  const RadiusSampler sampler(population, detected);
  std::vector<double> radii(count);
  for (double& radius : radii) radius = detected_section(probe, sampler.draw(stream), limit, stream);
  return {.radii = std::move(radii),
          .extent = static_cast<double>(count) / (number_per_volume * population.mean_of(detected)),
          .number_per_volume = number_per_volume};
}

SlicedBlock simulate_slices(const SpherePopulation& population, RandomStream& stream,
                            const SlicingDesign& design) {
  const auto slices = static_cast<double>(design.slices);
  require_positive_setting(design.slice_area, "slice area");
  require_positive_setting(slices, "number of slices");
  require_positive_setting(design.spacing, "spacing");
  require_positive_setting(design.number_per_volume, "number per volume");
  const double depth = std::fma(slices - 1, design.spacing, 2 * population.largest());
  const RadiusSampler sampler(population, [](double) { return 1.0; });

  SlicedBlock block;
  block.sections.extent = slices * design.slice_area;
  block.sections.number_per_volume = design.number_per_volume;
  block.spheres.resize(stream.poisson(design.number_per_volume * design.slice_area * depth));
  for (double& sphere : block.spheres) {
    sphere = sampler.draw(stream);
    const double centre = std::fma(stream.uniform(), depth, -population.largest());
    slice_sphere(sphere, centre, population.smallest(), design, block.sections.radii);
  }
  return block;
}

}  // namespace lamina
