#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/random.hpp"
#include "lamina/core/serial_context.hpp"
#include "lamina/io/vector/map_files.hpp"
#include "lamina/likelihood/constant_risk.hpp"
#include "lamina/likelihood/risk_posterior.hpp"
#include "lamina/quadrature/coverage.hpp"
#include "lamina/studies/experiment_kinds.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

struct ClusterDesign {
  /// Its one value is the people.
  io::MapRequest map;
  Index cells = 64;
  /// The exceedance at which a region is flagged.
  double certainty = 0.95;
  SettingGrid grid;
  std::vector<double> cases;
  std::vector<Index> sizes;
  std::vector<double> risks;
};

class ClusterExperiment final : public Experiment {
 public:
  ClusterExperiment(const Context& context, ClusterDesign design, Warnings& warnings)
      : design_(std::move(design)) {
    const Context serial = one_thread_of(context);
    const MapInput input = io::read_map_input(serial, design_.map);
    warnings.insert(warnings.end(), input.warnings.begin(), input.warnings.end());
    const Grid grid = Grid::with_cells(bounding_box(input.regions), design_.cells);
    plan_ = SurfacePlan::State::prepare(serial, region_means(serial, input.regions, grid), {.order = 1});
    people_ = plan_->merging.site_sums(input.values[0].observed);
    centres_ = centres_of(serial, plan_->space->functionals());
    if (std::ranges::min(people_) <= 0)
      throw InputError(input.source + ": every region needs a population above 0; empty the others' cells");
    if (std::ranges::max(design_.sizes) >= std::ssize(people_))
      throw InputError(
          fmt::format("{}: a cluster must be smaller than the {} regions", input.source, people_.size()));
  }

  [[nodiscard]] std::vector<std::string> factors() const override { return design_.grid.factors(); }
  [[nodiscard]] std::vector<std::vector<std::string>> settings() const override {
    return design_.grid.settings();
  }
  [[nodiscard]] std::vector<std::string> measures() const override {
    return {"lambda", "edf",         "error",        "inefficiency", "differs",
            "found",  "sensitivity", "false_alarms", "coverage"};
  }
  [[nodiscard]] Index block_width(Index /*setting*/) const override {
    return std::max<Index>(1, 1500 / std::ssize(people_));
  }

  [[nodiscard]] std::vector<std::string> run(const ReplicateBlock& block,
                                             std::span<double> measures) const override {
    const std::unique_ptr<NoisySystem> system = NoisySystem::of(*plan_);
    const std::size_t width = measures.size() / block.count;
    std::ranges::fill(measures, std::nan(""));
    std::vector<std::string> failures(block.count);
    for (Index r = 0; r < block.count; ++r) {
      RandomStream stream(block.seed, block.setting, block.first + r);
      try {
        std::ranges::copy(replicate(block.setting, stream, *system), measures.subspan(r * width).begin());
      } catch (const Error& error) {
        failures[r] = error.what();
      }
    }
    return failures;
  }

 private:
  /// Whether each region is among those nearest to one that is drawn at random.
  [[nodiscard]] std::vector<bool> draw_cluster(Index size, RandomStream& stream) const {
    const Point centre = centres_[stream.bits() % centres_.size()];
    std::vector<Index> order(centres_.size());
    std::iota(order.begin(), order.end(), Index{0});
    std::ranges::stable_sort(
        order, {}, [&](Index i) { return std::hypot(centres_[i].x - centre.x, centres_[i].y - centre.y); });
    std::vector<bool> inside(order.size());
    for (const Index i : std::span(order).first(size)) inside[i] = true;
    return inside;
  }

  [[nodiscard]] std::vector<double> replicate(Index setting, RandomStream& stream,
                                              NoisySystem& system) const {
    const Index size = design_.sizes[design_.grid.level(setting, "size")];
    const double raised = design_.risks[design_.grid.level(setting, "risk")];
    const double rate =
        design_.cases[design_.grid.level(setting, "cases")] / std::reduce(people_.begin(), people_.end());
    const std::vector<bool> inside = draw_cluster(size, stream);
    const Index n = std::ssize(people_);
    std::vector<double> expected(n);
    std::vector<double> cases(n);
    for (Index i = 0; i < n; ++i) {
      expected[i] = rate * people_[i];
      cases[i] = static_cast<double>(stream.poisson(expected[i] * (inside[i] ? raised : 1)));
    }
    if (std::ranges::max(cases) == 0) throw InputError("there are no cases at all");

    const Context& context = plan_->space->context();
    const CellTerms terms(context, plan_->space->functionals(), expected, {});
    const Counts data{cases, expected};
    const CountFit fit = fit_count_columns(*plan_, system, terms, std::span(&data, 1), {})[0];
    const RiskSurface surface = risk_surface_of(*plan_, system, terms, fit);
    const std::vector<RiskEstimate> estimates =
        RiskPosterior(SurfaceFit(std::make_shared<SurfaceFit::State>(plan_, fit.surface)), surface)
            .of_sites();
    double squares = 0;
    double covered = 0;
    double hits = 0;
    double alarms = 0;
    for (Index i = 0; i < n; ++i) {
      const double truth = inside[i] ? raised : 1;
      squares += std::pow(std::log(estimates[i].risk / truth), 2);
      covered += estimates[i].lower <= truth && truth <= estimates[i].upper ? 1 : 0;
      (inside[i] ? hits : alarms) += estimates[i].exceedance >= design_.certainty ? 1 : 0;
    }
    const bool differs = test_constant_risk(context, centres_, data, 199, stream.bits()).p <= 0.05;
    return {fit.surface.summary.lambda,
            fit.surface.summary.edf,
            squares / static_cast<double>(n),
            std::nan(""),
            differs ? 1.0 : 0.0,
            hits > 0 ? 1.0 : 0.0,
            hits / static_cast<double>(size),
            alarms / static_cast<double>(n - size),
            covered / static_cast<double>(n)};
  }

  ClusterDesign design_;
  std::shared_ptr<const SurfacePlan::State> plan_;
  /// For each site.
  std::vector<double> people_;
  std::vector<Point> centres_;
};

}  // namespace

Study read_cluster_study(const io::Settings& file) {
  allow_study_keys(file, {"regions", "layer", "id", "crs", "source_crs", "grid", "population", "certainty",
                          "cases", "size", "risk"});
  file.require("population", "the regions' column of people");
  ClusterDesign design{.map = study_regions(file)};
  design.map.values = {file.text("population").value_or("")};
  design.cells = file.integer("grid", 1, limits::grid_side).value_or(design.cells);
  design.certainty = file.number("certainty").value_or(design.certainty);
  if (!(design.certainty >= 0.5 && design.certainty < 1))
    file.refuse("certainty", "at least 0.5, and below 1");
  design.cases = design.grid.add_numbers(file, "cases", 1, 1e9);
  design.sizes = design.grid.add_integers(file, "size", 1, 1'000'000);
  design.risks = design.grid.add_numbers(file, "risk", 0.01, 100);
  return {.inputs = {design.map.regions}, .prepare = [design](const Context& context, Warnings& warnings) {
            return std::make_shared<const ClusterExperiment>(context, design, warnings);
          }};
}

}  // namespace lamina
