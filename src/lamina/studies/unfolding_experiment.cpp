#include "lamina/studies/unfolding_experiment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/core/serial_context.hpp"
#include "lamina/stereology/unfold.hpp"
#include "lamina/studies/unfolding_scores.hpp"

namespace lamina {
namespace {

struct StudiedMethod {
  const char* name;
  UnfoldMethod method;
  bool has_lambda;
  /// Roughly, for a replicate in the usual bins.
  double seconds;
};

constexpr std::array studied_methods{StudiedMethod{"weighted", UnfoldMethod::weighted, true, 0.1},
                                     StudiedMethod{"spline", UnfoldMethod::spline, true, 0.01},
                                     StudiedMethod{"emds", UnfoldMethod::emds, false, 0.03},
                                     StudiedMethod{"saltykov", UnfoldMethod::saltykov, false, 0.002}};

struct UnfoldingChoices {
  std::vector<StudiedMethod> methods;
  std::vector<Criterion> criteria;
  Index bins = 0;
  bool equal_bins = false;
};

std::vector<StudiedMethod> add_unfolding_methods(SettingGrid& grid, const io::Settings& file) {
  std::vector<std::string> names;
  names.reserve(studied_methods.size());
  for (const StudiedMethod& method : studied_methods) names.emplace_back(method.name);
  std::vector<StudiedMethod> methods;
  for (const std::string& name : grid.add_choices(file, "method", names, {names.front()}))
    methods.push_back(studied_methods[std::ranges::find(names, name) - names.begin()]);
  return methods;
}

/// The local maxima above a height, with any at the ends.
double peaks_above(std::span<const double> values, double height) {
  double peaks = 0;
  bool rising = true;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double next = i + 1 < values.size() ? values[i + 1] : -HUGE_VAL;
    if (next == values[i]) continue;
    if (rising && next < values[i] && values[i] > height) ++peaks;
    rising = next > values[i];
  }
  return peaks;
}

class UnfoldingExperiment final : public Experiment {
 public:
  UnfoldingExperiment(const Context& context, SectionDesign design, UnfoldingChoices choices)
      : context_(one_thread_of(context)), design_(std::move(design)), choices_(std::move(choices)) {
    for (const SpherePopulation& population : design_.populations) {
      for (const StudiedMethod& studied : choices_.methods) {
        const UnfoldMethod spacing = choices_.equal_bins ? UnfoldMethod::saltykov : studied.method;
        plans_.emplace_back(
            context_,
            edges_within(population, {.probe = design_.probe, .method = spacing, .bins = choices_.bins}),
            UnfoldOptions{.probe = design_.probe, .method = studied.method});
      }
    }
  }

  [[nodiscard]] std::vector<std::string> factors() const override { return design_.grid.factors(); }
  [[nodiscard]] std::vector<std::vector<std::string>> settings() const override {
    return design_.grid.settings();
  }
  [[nodiscard]] std::vector<std::string> measures() const override {
    return {"lambda", "edf", "error", "inefficiency", "number_ratio", "edge_error", "peaks", "sections_seen"};
  }

  [[nodiscard]] Index block_width(Index setting) const override {
    const Setting chosen = setting_at(setting);
    const double growth = std::max(1.0, std::pow(static_cast<double>(choices_.bins) / 80, 2));
    return std::max<Index>(1,
                           std::lround(0.5 / (growth * chosen.method->seconds + 3e-7 * chosen.source.size)));
  }

  [[nodiscard]] std::vector<std::string> run(const ReplicateBlock& block,
                                             std::span<double> measures) const override {
    const Setting setting = setting_at(block.setting);
    return measure_singly(block, measures, [&](Index replicate) {
      return measure(setting, RandomStream(block.seed, block.setting, replicate));
    });
  }

  [[nodiscard]] std::vector<StudyCurve> curves(std::uint64_t seed, Index setting) const override {
    constexpr Index shown = 6;
    const Setting chosen = setting_at(setting);
    StudyCurve curve{.title = "Density of the radii of spheres", .x_name = "radius"};
    for (Index replicate = 0; replicate < shown; ++replicate) {
      RandomStream stream(seed, setting, replicate);
      try {
        SizeDistribution found = chosen.plan->fit(
            count_sections(chosen.source.draw(stream).radii, chosen.plan->edges()), chosen.smoothing);
        curve.x = std::move(found.radii);
        curve.series.emplace_back(fmt::format("replicate {}", replicate), std::move(found.density));
      } catch (const Error&) {
        continue;  // run() reports it.
      }
    }
    if (curve.series.empty()) return {};
    curve.series.emplace(curve.series.begin(), "truth", chosen.truth_at(curve.x));
    return {curve};
  }

 private:
  struct Setting {
    const SpherePopulation* population;
    const StudiedMethod* method;
    const UnfoldPlan* plan;
    SmoothingOptions smoothing;
    SectionSource source;

    [[nodiscard]] std::vector<double> truth_at(std::span<const double> radii) const {
      return values_at(radii, [&](double radius) { return population->density(radius); });
    }
  };

  [[nodiscard]] Setting setting_at(Index setting) const {
    const SettingGrid& grid = design_.grid;
    const Index population = grid.level(setting, "population");
    const Index method = grid.level(setting, "method");
    return {&design_.populations[population],
            &choices_.methods[method],
            &plans_[population * std::ssize(choices_.methods) + method],
            {.criterion = choices_.criteria[grid.level(setting, "criterion")]},
            design_.source(grid, setting, design_.populations[population])};
  }

  [[nodiscard]] std::vector<double> measure(const Setting& setting, RandomStream stream) const {
    const SimulatedSections sample = setting.source.draw(stream);
    const std::vector<double> counts = count_sections(sample.radii, setting.plan->edges());
    const SizeDistribution found = setting.plan->fit(counts, setting.smoothing);
    const std::vector<double> truth = setting.truth_at(found.radii);
    const double error = relative_squared_error(found.density, truth);
    double lambda = std::numeric_limits<double>::quiet_NaN();
    double inefficiency = lambda;
    if (setting.method->has_lambda) {
      lambda = found.summary.lambda;
      inefficiency =
          inefficiency_of(context_, error, found.eigenvalues, std::ssize(counts), [&](double trial) {
            return relative_squared_error(setting.plan->fit(counts, {.lambda = trial}).density, truth);
          });
    }
    const double peak = std::ranges::max(truth);
    return {lambda,
            found.summary.edf,
            error,
            inefficiency,
            found.number_times_extent / sample.extent / sample.number_per_volume,
            (found.density.front() - truth.front()) / peak,
            peaks_above(found.density, peak / 4),
            static_cast<double>(sample.radii.size())};
  }

  Context context_;
  SectionDesign design_;
  UnfoldingChoices choices_;
  /// For each population, one for each method.
  std::vector<UnfoldPlan> plans_;
};

}  // namespace

void allow_unfolding_keys(const io::Settings& file, std::vector<std::string> own) {
  own.insert(own.end(), {"population", "method", "criterion", "bins", "equal_bins"});
  allow_study_keys(file, std::move(own));
}

Study read_unfolding_study(const io::Settings& file, SectionDesign design) {
  const UnfoldingChoices choices{
      .methods = add_unfolding_methods(design.grid, file),
      .criteria = add_criterion_factor(
          design.grid, file, {Criterion::automatic, Criterion::gcv, Criterion::gml, Criterion::loo}),
      .bins = file.integer("bins", 4, most_section_bins).value_or(0),
      .equal_bins = file.flag("equal_bins").value_or(false)};
  if (choices.criteria != std::vector{Criterion::automatic} &&
      !std::ranges::all_of(choices.methods, &StudiedMethod::has_lambda))
    file.refuse("criterion", "left out for the methods emds and saltykov, which have no lambda to choose");
  if (choices.equal_bins) file.require("bins", "how many equal bins there are");
  return {
      .prepare = [design = std::move(design), choices](const Context& context, std::vector<std::string>&) {
        return std::make_shared<const UnfoldingExperiment>(context, design, choices);
      }};
}

std::vector<double> edges_within(const SpherePopulation& population, BinOptions options) {
  options.smallest = population.smallest();
  options.largest = population.largest();
  // Within given bounds, any radii that do not look rounded lead to the same edges.
  const std::array radii{0.2, 0.4, 0.6, 0.8, 1.0};
  return bin_sections(
             values_at(radii,
                       [&](double share) { return std::lerp(*options.smallest, *options.largest, share); }),
             options)
      .edges;
}

}  // namespace lamina
