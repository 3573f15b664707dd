#include <algorithm>

#include "drivers/cli/shared_options.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/io/table/table_file.hpp"

namespace lamina::cli {
namespace {

template <typename Enumeration, std::size_t Size>
Enumeration enumerator(const Arguments& arguments, std::string_view option,
                       const std::array<const char*, Size>& names) {
  const std::string given = arguments.choice(option, {names.begin(), names.end()});
  return static_cast<Enumeration>(std::ranges::find(names, given) - names.begin());
}

std::vector<OptionGroup> unfold_options() {
  return {
      {"Input",
       {{"table", "TABLE", "a row for each section, or for each bin", Takes::one, true},
        {"--column", "COL", "the sizes, or the lower edges of a histogram", Takes::one, true},
        {"--measure", "NAME", "radius, diameter, area, or chord for linear sections", Takes::one, true},
        {"--counts", "COL", "for a histogram: the sections in each bin"},
        {"--upper", "COL", "for a histogram: the upper edges, unless the bins are equal"},
        {"--smallest", "E", "the detection limit, as a radius whatever the measure"},
        {"--largest", "R", "the largest sphere radius"},
        {"--area", "A", "the area examined; adds the number per unit volume"},
        {"--length", "L", "the same for chords: the length of the lines"}}},
      {"Method",
       {{"--method", "NAME", "auto (default), weighted, spline, emds or saltykov"},
        {"--bins", "N", "default: 60, or 80 for spline, 40 for emds and 15 for saltykov"},
        {"--lambda", "CHOICE", "auto (default), gcv, gml, or a number"},
        {"--edf", "N", "instead, smooth to this many effective degrees of freedom"},
        {"--order", "M", "the derivative that is penalised, 2 or 3; for emds, the B-splines' order"},
        {"--basis", "K", "how many B-splines carry the estimate"},
        {"--prior", "SHAPE", "unpenalised: exponential:SCALE, normal:MEAN,SD or lognormal:MEDIAN,SIGMA"}}},
      {"Bands",
       {{"--bootstrap", "N", "the number of resamples (default: 200); 0 for no bands"},
        {"--level", "P", "the level of bands and intervals (default: 0.95)"},
        {"--seed", "S", "the seed of the resamples (default: 1)"}}},
      table_options(),
      run_options()};
}

UnfoldSettings unfolding_asked(const Arguments& arguments) {
  BootstrapOptions bootstrap;
  bootstrap.samples = arguments.integer("--bootstrap", 0, 100'000).value_or(bootstrap.samples);
  bootstrap.level = arguments.number("--level", "a share such as 0.95").value_or(bootstrap.level);
  if (const auto seed = arguments.integer("--seed", 0, limits::seed))
    bootstrap.seed = static_cast<std::uint64_t>(*seed);
  return {.sections = {.column = arguments.text("--column"),
                       .measure = enumerator<SectionMeasure>(arguments, "--measure", measure_names),
                       .counts = arguments.text("--counts"),
                       .upper = arguments.text("--upper"),
                       .smallest = arguments.number("--smallest", "a radius of 0 or more"),
                       .largest = arguments.number("--largest"),
                       .method = enumerator<UnfoldMethod>(arguments, "--method", method_names),
                       .bins = arguments.integer("--bins", 2, most_section_bins).value_or(0)},
          .smoothing = lambda_asked(arguments),
          .order = static_cast<int>(arguments.integer("--order", 1, 10).value_or(0)),
          .basis = arguments.integer("--basis", 1, most_section_bins).value_or(0),
          .prior = arguments.text("--prior"),
          .bootstrap = bootstrap,
          .area = arguments.number("--area"),
          .length = arguments.number("--length")};
}

void run_unfold(const Arguments& arguments) {
  const UnfoldSettings settings = unfolding_asked(arguments);
  validate(settings);
  Run run(arguments, report::unfold_files(), {arguments.text("table")}, Run::Others::share);
  run.save(unfold(run.context(),
                  io::read_table(run.context(), arguments.text("table"), table_asked(arguments)), settings));
}

}  // namespace

Command unfold_command() {
  return {.name = "unfold",
          .purpose = "Estimate the sizes of spheres from planar sections or chords.",
          .example = "lamina unfold sections.csv --column Area --measure area --area 126 -o out",
          .groups = unfold_options(),
          .run = run_unfold};
}

}  // namespace lamina::cli
