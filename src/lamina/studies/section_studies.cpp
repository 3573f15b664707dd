#include "lamina/stereology/detail/section_operator.hpp"
#include "lamina/studies/unfolding_experiment.hpp"
#include "lamina/studies/unfolding_scores.hpp"

namespace lamina {
namespace {

constexpr Index most_simulated_sections = 10'000'000;
constexpr double cubic_microns_per_cc = 1e12;

double expected_sections(const SpherePopulation& population, const SlicingDesign& design) {
  return design.number_per_volume * design.slice_area * static_cast<double>(design.slices) *
         population.mean_of(
             [&](double radius) { return sections_above(Probe::plane, population.smallest(), radius); });
}

SectionSource serial_slices(const SpherePopulation& population, const SlicingDesign& design) {
  const double depth = static_cast<double>(design.slices - 1) * design.spacing + 2 * population.largest();
  return {[=](RandomStream& stream) { return simulate_slices(population, stream, design).sections; },
          expected_sections(population, design) + design.number_per_volume * design.slice_area * depth};
}

/// The same slices, so far apart that no two cut one sphere.
SectionSource independent_slices(const SpherePopulation& population, const SlicingDesign& design) {
  const double expected = expected_sections(population, design);
  return {[=](RandomStream& stream) {
            const Index count = stream.poisson(expected);
            SimulatedSections sample;
            if (count > 0) sample = simulate_sections(population, Probe::plane, count, stream);
            sample.extent = static_cast<double>(design.slices) * design.slice_area;
            sample.number_per_volume = design.number_per_volume;
            return sample;
          },
          expected};
}

SlicingDesign read_slicing_design(const io::Settings& file) {
  SlicingDesign design;
  design.slices = file.integer("slices", 1, 100'000).value_or(design.slices);
  design.spacing = file.positive_number("spacing").value_or(design.spacing);
  design.slice_area = file.positive_number("slice_area").value_or(design.slice_area);
  return design;
}

}  // namespace

Study read_slicing_study(const io::Settings& file) {
  allow_unfolding_keys(file, {"spheres_per_cc", "sampling", "slices", "spacing", "slice_area"});
  SectionDesign design{.probe = Probe::plane};
  design.populations = add_populations(design.grid, file);
  const SlicingDesign slicing = read_slicing_design(file);
  const std::vector<double> densities = design.grid.add_numbers(file, "spheres_per_cc", 1e-6, 1e15, {900});
  const std::vector<std::string> samplings =
      design.grid.add_choices(file, "sampling", {"serial", "independent"}, {"serial"});
  design.source = [=](const SettingGrid& grid, Index setting, const SpherePopulation& population) {
    SlicingDesign own = slicing;
    own.number_per_volume = densities[grid.level(setting, "spheres_per_cc")] / cubic_microns_per_cc;
    return samplings[grid.level(setting, "sampling")] == "serial" ? serial_slices(population, own)
                                                                  : independent_slices(population, own);
  };
  for (Index setting = 0; setting < design.grid.size(); ++setting) {
    const SpherePopulation& population = design.populations[design.grid.level(setting, "population")];
    if (design.source(design.grid, setting, population).size > most_simulated_sections)
      file.refuse("spheres_per_cc",
                  "lower, or the block smaller: a replicate may have ten million spheres and sections");
  }
  return read_unfolding_study(file, std::move(design));
}

Study read_chord_study(const io::Settings& file) {
  allow_unfolding_keys(file, {"chords"});
  SectionDesign design{.probe = Probe::line};
  design.populations = add_populations(design.grid, file, {"rayleigh"});
  const std::vector<Index> counts = design.grid.add_integers(file, "chords", 1, most_simulated_sections);
  design.source = [=](const SettingGrid& grid, Index setting, const SpherePopulation& population) {
    const Index count = counts[grid.level(setting, "chords")];
    return SectionSource{
        [=](RandomStream& stream) { return simulate_sections(population, Probe::line, count, stream); },
        static_cast<double>(count)};
  };
  return read_unfolding_study(file, std::move(design));
}

}  // namespace lamina
