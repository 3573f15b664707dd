#include "drivers/smoothing.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "lamina/core/messages.hpp"
#include "lamina/io/model_file.hpp"

namespace lamina::cli {
namespace {

SmoothingOptions lambda_asked(const Arguments& arguments) {
  const std::string text = arguments.text("--lambda");
  for (const Criterion criterion :
       {Criterion::automatic, Criterion::gcv, Criterion::gml, Criterion::loo, Criterion::cp}) {
    if (text == name_of(criterion)) return {.criterion = criterion};
  }
  const std::optional<double> lambda = parse_number(text);
  if (!lambda || *lambda < 0)
    arguments.refuse("--lambda", "auto, gcv, gml, loo, cp, or a number that is not negative");
  return {.criterion = Criterion::fixed, .lambda = std::abs(*lambda)};
}

Solver solver_asked(const Arguments& arguments) {
  const std::string name = arguments.choice("--solver", {"auto", "dense", "iterative"});
  return name == "dense" ? Solver::dense : name == "iterative" ? Solver::iterative : Solver::automatic;
}

}  // namespace

OptionGroup smoothing_options(std::string order_help) {
  return {
      "Smoothing",
      {{"--lambda", "CHOICE", "auto (default), gcv, gml, loo, cp, or a number; 0 matches the data exactly"},
       {"--edf", "N", "instead, smooth to this many effective degrees of freedom"},
       {"--sigma", "S", "the noise's standard deviation at unit weight, if known; cp needs it"},
       {"--weights", "COL", "each datum's weight, in proportion to 1 / variance"},
       {"--order", "M", std::move(order_help)},
       {"--solver", "NAME", "auto (default), dense, or iterative for large problems in the plane"},
       {"--se", "", "add posterior standard errors, and leverages", Takes::nothing},
       {"--plan", "FILE", "store the work that depends on places and weights alone, or reuse it"}}};
}

SmoothingOptions read_smoothing(const Arguments& arguments, SmoothingOptions otherwise) {
  arguments.forbid_together("--lambda", "--edf", "each sets the amount of smoothing, so give one");
  std::ignore = solver_asked(arguments);
  SmoothingOptions options = arguments.has("--lambda") ? lambda_asked(arguments) : otherwise;
  if (const auto edf = arguments.positive_number("--edf"))
    options = {.criterion = Criterion::edf, .edf = edf};
  options.sigma = arguments.positive_number("--sigma");
  if (options.criterion == Criterion::cp && !options.sigma) {
    throw InputError("--lambda cp needs --sigma; give the noise's standard deviation, or use --lambda gcv");
  }
  if (options.lambda == 0.0 && options.sigma) {
    throw InputError(
        "--sigma says that the data are noisy, but lambda is 0, which takes them as exact; leave --sigma "
        "out, or give another --lambda");
  }
  return options;
}

bool wants_leverages(const Arguments& arguments) {
  return arguments.has("--se") || arguments.text("--lambda") == name_of(Criterion::loo);
}

Solver choose_solver(const Arguments& arguments, const SmoothingOptions& smoothing,
                     const Constraints& constraints) {
  const Solver asked = solver_asked(arguments);
  if (!arguments.has("--plan") && !needs_dense_solver(smoothing, constraints)) return asked;
  if (asked != Solver::iterative) return Solver::dense;
  throw InputError(fmt::format("--solver iterative cannot go with {}; use --solver dense",
                               needs_dense_solver({}, constraints) ? "slopes, or --bound-tolerance 0"
                               : arguments.has("--plan")           ? "--plan"
                                                                   : "--lambda gml or loo"));
}

std::optional<double> only_lambda(const Arguments& arguments, const SmoothingOptions& smoothing,
                                  const Constraints& constraints) {
  return constraints.empty() && !arguments.has("--se") && !arguments.has("--plan") ? smoothing.lambda
                                                                                   : std::nullopt;
}

Planned make_plan(const Run& run, const Arguments& arguments, const std::string& file,
                  Functionals functionals, SurfaceOptions options) {
  return concerning(file, [&]() -> Planned {
    if (!arguments.has("--plan")) {
      return {SurfacePlan(run.context(), std::move(functionals), std::move(options)), std::nullopt};
    }
    const io::StoredPlan stored = io::load_or_make_plan(run.context(), arguments.text("--plan"),
                                                        std::move(functionals), std::move(options));
    return {stored.plan, stored.reused ? "reused" : "stored"};
  });
}

void warn_of_merging(Run& run, const std::string& file, std::string_view what, const SurfacePlan& plan,
                     std::span<const std::string> ids) {
  std::vector<std::string> sets;
  for (const std::vector<Index>& rows : plan.merged()) {
    std::vector<std::string> names;
    names.reserve(rows.size());
    for (const Index row : rows) names.push_back(ids[row]);
    sets.push_back("(" + list_names(names) + ")");
  }
  if (sets.empty()) return;
  run.warn(fmt::format("{}: {} are merged into their weighted mean: {}", file, what, list_names(sets)));
}

SurfaceFit fit_column(Run& run, const std::string& file, const std::string& column, const SurfacePlan& plan,
                      std::span<const double> values, const SmoothingOptions& smoothing,
                      const Constraints& constraints) {
  const auto [least, most] = std::ranges::minmax(values);
  const bool below = constraints.lower && most < constraints.lower->value;
  if (smoothing.lambda != 0.0 && (below || (constraints.upper && least > constraints.upper->value))) {
    run.warn(fmt::format("{}: the values run from {:g} to {:g}, so all are {}; check the bound's units",
                         column, least, most, below ? "below --min" : "above --max"));
  }
  SurfaceFit fit = concerning(fmt::format("{}, column {}", file, in_quotes(column)),
                              [&] { return plan.fit(values, smoothing, constraints); });
  for (const std::string& warning : fit.summary().warnings) run.warn(fmt::format("{}: {}", column, warning));
  return fit;
}

}  // namespace lamina::cli
