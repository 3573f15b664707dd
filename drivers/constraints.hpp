#pragma once

#include <span>
#include <string>

#include "drivers/cli/command.hpp"
#include "lamina/surface/constraints.hpp"

// The options that constrain a fit.
namespace lamina::cli {

/// --min, --max and --bound-tolerance. `min_help` says what --min is by default.
[[nodiscard]] OptionGroup bound_options(std::string min_help);
/// Those, with --increasing and --decreasing.
[[nodiscard]] OptionGroup bound_and_slope_options(std::string min_help = "the least that the surface may be");

/// `defaults`, but for what the options set or, by "none", lift. Refuses a --min above --max.
[[nodiscard]] Constraints read_bounds(const Arguments& arguments, Constraints defaults = {});

/// Adds the axes that --increasing and --decreasing name among `coordinates`. Refuses any other column, and
/// one that is in both.
void read_slopes(const Arguments& arguments, std::span<const std::string> coordinates,
                 Constraints& constraints);

}  // namespace lamina::cli
