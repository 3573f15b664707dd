#include "drivers/constraints.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/core/table/table.hpp"

namespace lamina::cli {
namespace {

std::optional<Bound> bound_asked(const Arguments& arguments, std::string_view option,
                                 const std::optional<Bound>& otherwise) {
  if (!arguments.has(option)) return otherwise;
  if (arguments.text(option) == "none") return std::nullopt;
  const std::optional<double> value = parse_number(arguments.text(option));
  if (!value) arguments.refuse(option, "a number, or none");
  return Bound(*value);
}

std::vector<int> axes_asked(const Arguments& arguments, std::string_view option, const Table& coordinates) {
  std::vector<int> axes;
  for (const std::string& name : arguments.columns(option)) {
    const std::optional<Index> axis = coordinates.find(name);
    if (!axis) {
      throw InputError(fmt::format("{} names {}, which is not a coordinate; give one of --coords: {}", option,
                                   in_quotes(name), coordinates.list_columns()));
    }
    axes.push_back(static_cast<int>(*axis));
  }
  return axes;
}

}  // namespace

OptionGroup bound_options(std::string min_help) {
  return {
      "Constraints",
      {{"--min", "A|none", std::move(min_help)},
       {"--max", "B|none", "the greatest that the surface may be"},
       {"--bound-tolerance", "T", "the share of the volume left to clamping (default 1e-4); 0 is exact"}}};
}

OptionGroup bound_and_slope_options(std::string min_help) {
  OptionGroup group = bound_options(std::move(min_help));
  group.options.insert(
      group.options.end(),
      {{"--increasing", "COL[,...]", "coordinates along which the surface must not fall", Takes::list},
       {"--decreasing", "COL[,...]", "coordinates along which it must not rise", Takes::list}});
  return group;
}

Constraints read_bounds(const Arguments& arguments, Constraints defaults) {
  Constraints constraints = std::move(defaults);
  constraints.lower = bound_asked(arguments, "--min", constraints.lower);
  constraints.upper = bound_asked(arguments, "--max", constraints.upper);
  if (constraints.lower && constraints.upper && constraints.lower->value > constraints.upper->value) {
    throw InputError(fmt::format("--min {}{} is above --max {}, so no surface meets both; change one of them",
                                 constraints.lower->value,
                                 arguments.has("--min") ? "" : " (the default here)",
                                 constraints.upper->value));
  }
  if (arguments.has("--bound-tolerance")) {
    const double tolerance = parse_number(arguments.text("--bound-tolerance")).value_or(-1);
    if (tolerance < 0 || tolerance >= 1) arguments.refuse("--bound-tolerance", "a share from 0 to below 1");
    constraints.tolerance = tolerance;
  }
  return constraints;
}

void read_slopes(const Arguments& arguments, std::span<const std::string> coordinates,
                 Constraints& constraints) {
  const Table header("--coords", {coordinates.begin(), coordinates.end()}, TableOrigin::other_text);
  constraints.increasing = axes_asked(arguments, "--increasing", header);
  constraints.decreasing = axes_asked(arguments, "--decreasing", header);
  const auto both = std::ranges::find_first_of(constraints.increasing, constraints.decreasing);
  if (both == constraints.increasing.end()) return;
  throw InputError(fmt::format(
      "--increasing and --decreasing both name {}; name it in one, or leave it out of --coords for a surface "
      "that does not change along it",
      in_quotes(coordinates[*both])));
}

}  // namespace lamina::cli
