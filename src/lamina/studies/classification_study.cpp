#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/core/serial_context.hpp"
#include "lamina/studies/class_populations.hpp"
#include "lamina/studies/experiment_kinds.hpp"
#include "lamina/studies/unfolding_scores.hpp"
#include "lamina/surface/surface_plan.hpp"

namespace lamina {
namespace {

struct ClassDesign {
  SettingGrid grid;
  std::vector<std::string> populations;
  std::vector<Index> sizes;
  std::vector<std::string> methods;
  std::vector<Criterion> criteria;
};

using ClassMeasures = std::array<double, 6>;

/// The bottom of the dip that `start` lies in: by steps of a quarter of a decade, and then by a parabola.
double least_error_from(double start, const std::function<double(double lambda)>& error) {
  constexpr int most_steps = 24;
  double factor = std::pow(10, 0.25);
  double lambda = start * factor;
  double behind = error(start);
  double here = error(lambda);
  if (here > behind) {
    std::swap(here, behind);
    lambda = start;
    factor = 1 / factor;
  }
  for (int step = 0; step < most_steps; ++step) {
    const double ahead = error(lambda * factor);
    if (ahead > here) {
      const double vertex = (behind - ahead) / (2 * (behind + ahead - 2 * here));
      return std::min(here, error(lambda * std::pow(factor, vertex)));
    }
    behind = std::exchange(here, ahead);
    lambda *= factor;
  }
  return here;
}

class ClassExperiment final : public Experiment {
 public:
  ClassExperiment(const Context& context, ClassDesign design)
      : serial_(one_thread_of(context)), design_(std::move(design)) {
    for (const std::string& name : design_.populations) {
      populations_.emplace_back(name == "mixture" ? std::vector<Point>{{1.5, -2.5}, {1.5, 2.5}}
                                                  : std::vector<Point>{{1.5, 2.5}});
    }
  }

  [[nodiscard]] std::vector<std::string> factors() const override { return design_.grid.factors(); }
  [[nodiscard]] std::vector<std::vector<std::string>> settings() const override {
    return design_.grid.settings();
  }
  [[nodiscard]] std::vector<std::string> measures() const override {
    return {"lambda", "edf", "error", "inefficiency", "misclassified", "excess_misclassified"};
  }
  [[nodiscard]] Index block_width(Index setting) const override {
    return std::clamp<Index>(300 / size_of(setting), 1, 8);
  }

  [[nodiscard]] std::vector<std::string> run(const ReplicateBlock& block,
                                             std::span<double> measures) const override {
    std::vector<std::string> failures(block.count);
    for (Index r = 0; r < block.count; ++r) {
      RandomStream stream(block.seed, static_cast<std::uint64_t>(block.setting),
                          static_cast<std::uint64_t>(block.first + r));
      ClassMeasures found;
      found.fill(std::nan(""));
      try {
        found = replicate(block.setting, stream);
      } catch (const LimitError&) {
        throw;
      } catch (const Error& error) {
        failures[r] = error.what();
      }
      std::ranges::copy(found, measures.begin() + r * std::ssize(found));
    }
    return failures;
  }

 private:
  [[nodiscard]] Index size_of(Index setting) const {
    return design_.sizes[design_.grid.level(setting, "size")];
  }

  [[nodiscard]] ClassMeasures replicate(Index setting, RandomStream& stream) const {
    const ClassPopulations& truth = populations_[design_.grid.level(setting, "populations")];
    const std::string& method = design_.methods[design_.grid.level(setting, "method")];
    const ClassSample sample = truth.draw(size_of(setting), stream);
    const auto scored = [&](const std::vector<double>& estimates, double lambda, double edf, double least) {
      const double error = truth.squared_error(estimates);
      const double wrong = truth.misclassified(estimates);
      return ClassMeasures{
          lambda, edf, error, error / std::min(least, error), wrong, wrong - truth.least_misclassified()};
    };
    if (method == "linear" || method == "quadratic") {
      const double none = std::nan("");
      return scored(normal_theory(sample, method == "linear", truth.places()), none, none, none);
    }

    const Constraints bounds = method == "bounded" ? Constraints{.lower = 0.0, .upper = 1.0} : Constraints{};
    const SurfacePlan plan(serial_, sample.sites, {.solver = Solver::dense});
    const Criterion criterion = design_.criteria[design_.grid.level(setting, "criterion")];
    const SurfaceFit fit = plan.fit(sample.labels, {.criterion = criterion}, bounds);
    // Not from the chosen lambda, which now and then lies on the plateau at either end.
    const double moderate_edf = 3 + std::sqrt(static_cast<double>(plan.size()));
    const double least =
        least_error_from(plan.fit(sample.labels, {.edf = moderate_edf}).summary().lambda, [&](double lambda) {
          return truth.squared_error(
              plan.fit(sample.labels, {.lambda = lambda}, bounds).evaluate(truth.places()));
        });
    return scored(fit.evaluate(truth.places()), fit.summary().lambda, fit.summary().edf, least);
  }

  Context serial_;
  ClassDesign design_;
  std::vector<ClassPopulations> populations_;
};

}  // namespace

Study read_classification_study(const io::Settings& file) {
  allow_study_keys(file, {"populations", "size", "criterion", "method"});
  ClassDesign design;
  design.populations = design.grid.add_choices(file, "populations", {"mixture", "normal"}, {"mixture"});
  design.sizes = design.grid.add_integers(file, "size", 5, 5000, {70});
  design.criteria =
      add_criterion_factor(design.grid, file, {Criterion::automatic, Criterion::gcv, Criterion::gml});
  design.methods =
      design.grid.add_choices(file, "method", {"bounded", "free", "linear", "quadratic"}, {"bounded"});
  return {.prepare = [design](const Context& context, Warnings&) {
    return std::make_shared<const ClassExperiment>(context, design);
  }};
}

}  // namespace lamina
