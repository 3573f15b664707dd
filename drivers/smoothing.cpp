#include "drivers/smoothing.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "lamina/io/csv_writer.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/io/warnings.hpp"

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
    sets.push_back("(" + io::list_names(names) + ")");
  }
  if (sets.empty()) return;
  run.warn(fmt::format("{}: {} are merged into their weighted mean: {}", file, what, io::list_names(sets)));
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
  SurfaceFit fit = concerning(fmt::format("{}, column {}", file, io::in_quotes(column)),
                              [&] { return plan.fit(values, smoothing, constraints); });
  for (const std::string& warning : fit.summary().warnings) run.warn(fmt::format("{}: {}", column, warning));
  return fit;
}

void warn_of_formulas(Run& run, std::span<const std::string> ids) {
  std::vector<std::string> altered;
  for (const std::string& id : ids) {
    if (io::looks_like_formula(id)) altered.push_back(io::in_quotes(id));
  }
  if (altered.empty()) return;
  run.warn(
      fmt::format("in fitted.csv an apostrophe stands before each id that a spreadsheet would run as a "
                  "formula: {}",
                  io::list_names(altered)));
}

ColumnSummary summarise_column(const Arguments& arguments, std::string value, const SurfaceFit& fit) {
  return {std::move(value), fit.summary(),
          arguments.has("--se") ? std::optional(fit.sampling_error()) : std::nullopt};
}

Summary summarise_fits(Index n, std::span<const ColumnSummary> columns) {
  std::vector<Record> fits;
  double moved = 0;
  std::string solver = "dense";
  for (const auto& [value, smoothing, se_error] : columns) {
    moved = std::max(moved, smoothing.moved);
    fits.push_back({{"value", value},
                    {"criterion", std::string(name_of(smoothing.criterion))},
                    {"lambda", std::optional(smoothing.lambda)},
                    {"score", smoothing.score},
                    {"edf", std::optional(smoothing.edf)},
                    {"sigma", smoothing.sigma},
                    {"penalty", std::optional(smoothing.penalty)},
                    {"solve_residual", std::optional(smoothing.solve_residual)},
                    {"active", smoothing.active},
                    {"moved", std::optional(smoothing.moved)}});
    if (se_error) fits.back().emplace_back("se_error", se_error);
    if (!smoothing.iterations) continue;
    solver = "iterative";
    fits.back().insert(fits.back().end(),
                       {{"iterations", *smoothing.iterations}, {"edf_se", smoothing.edf_error}});
  }
  return {.fields = {{"n", n}, {"solver", solver}, {"moved", std::optional(moved)}},
          .lists = {{"fits", std::move(fits)}}};
}

std::string describe_fits(std::span<const ColumnSummary> columns) {
  std::string lines;
  for (const auto& [value, smoothing, se_error] : columns) {
    lines += fmt::format("{}: lambda {:.4g} ({}), edf {:.1f}", value, smoothing.lambda,
                         name_of(smoothing.criterion), smoothing.edf);
    if (smoothing.sigma) lines += fmt::format(", sigma {:.4g}", *smoothing.sigma);
    if (smoothing.active > 0) lines += ", " + io::count_of(smoothing.active, "active constraint");
    if (smoothing.moved > 0) lines += fmt::format(", {:.2g} of the volume moved", smoothing.moved);
    if (se_error > 0.0) lines += fmt::format(", standard errors sampled to {:.1f}%", 100 * *se_error);
    lines += "\n";
  }
  return lines;
}

void write_criterion(const std::filesystem::path& path, std::span<const ColumnSummary> columns) {
  io::CsvWriter csv(path, {"lambda", "score", "edf", "value", "active", "active_changed"});
  for (const auto& [value, smoothing, se_error] : columns) {
    for (const CurvePoint& point : smoothing.curve) {
      csv.number(point.lambda).number(point.score).number(point.edf).text(value);
      csv.text(std::to_string(point.active)).text(point.active_changed ? "1" : "0").end_row();
    }
  }
  csv.close();
}

void write_eigenvalues(const std::filesystem::path& path, std::span<const double> eigenvalues) {
  io::CsvWriter csv(path, {"index", "value"});
  for (std::size_t i = 0; i < eigenvalues.size(); ++i)
    csv.text(std::to_string(i + 1)).number(eigenvalues[i]).end_row();
  csv.close();
}

}  // namespace lamina::cli
