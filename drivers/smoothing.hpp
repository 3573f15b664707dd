#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "drivers/cli/command.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/core/error.hpp"
#include "lamina/io/output/summary.hpp"
#include "lamina/smoothing/options.hpp"
#include "lamina/surface/surface_plan.hpp"

// What the commands that fit a spline share: their options, and the plan and fits that those ask for.
namespace lamina::cli {

/// --lambda, --edf, --sigma, --weights, --order, --solver, --se and --plan. `order_help` gives the orders
/// that the command takes.
[[nodiscard]] OptionGroup smoothing_options(std::string order_help);

/// What --lambda or --edf asks for, or else `otherwise`, with --sigma. Refuses options that conflict.
[[nodiscard]] SmoothingOptions read_smoothing(const Arguments& arguments, SmoothingOptions otherwise = {});

/// Whether fitted.csv has leverages, which are dear: only where that work is done anyway.
[[nodiscard]] bool wants_leverages(const Arguments& arguments);

/// What --solver asks for, or the dense one where only that can do the rest. Refuses an iterative one that
/// cannot.
[[nodiscard]] Solver choose_solver(const Arguments& arguments, const SmoothingOptions& smoothing,
                                   const Constraints& constraints);

/// SurfaceOptions::only_lambda.
[[nodiscard]] std::optional<double> only_lambda(const Arguments& arguments, const SmoothingOptions& smoothing,
                                                const Constraints& constraints);

struct Planned {
  SurfacePlan plan;
  /// The summary's `plan`: "stored" or "reused", or null without --plan.
  Field origin;
};

/// Makes the plan, or with --plan stores or reuses it. Refusals name `file`, where the functionals are from.
[[nodiscard]] Planned make_plan(const Run& run, const Arguments& arguments, const std::string& file,
                                Functionals functionals, SurfaceOptions options);

/// Warns of each set of `ids` that the plan merged. `what` is as in "rows at one site".
void warn_of_merging(Run& run, const std::string& file, std::string_view what, const SurfacePlan& plan,
                     std::span<const std::string> ids);

/// Fits the `column` of `file`, and passes the fit's warnings to the run.
[[nodiscard]] SurfaceFit fit_column(Run& run, const std::string& file, const std::string& column,
                                    const SurfacePlan& plan, std::span<const double> values,
                                    const SmoothingOptions& smoothing, const Constraints& constraints);

}  // namespace lamina::cli
