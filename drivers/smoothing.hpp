#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "drivers/command.hpp"
#include "drivers/summary.hpp"
#include "lamina/smoothing/options.hpp"

// What the commands that fit a spline share: their options, and their account of each fit.
namespace lamina::cli {

/// `order_help` gives the orders that the command takes.
[[nodiscard]] OptionGroup smoothing_options(std::string order_help);

/// What --lambda asks for, or `otherwise` if it is absent.
[[nodiscard]] SmoothingOptions read_smoothing(const Arguments& arguments, SmoothingOptions otherwise = {});

/// How one column of values was smoothed.
struct ColumnSummary {
  std::string value;
  SmoothingSummary smoothing;
};

/// `n`, `solver` and `fits`.
[[nodiscard]] Summary summarise_fits(Index n, std::span<const ColumnSummary> columns);
/// A line for each column, for standard output.
[[nodiscard]] std::string describe_fits(std::span<const ColumnSummary> columns);
/// Writes `lambda`, `score`, `edf` and `value` for each lambda that was scored.
void write_criterion(const std::filesystem::path& path, std::span<const ColumnSummary> columns);

}  // namespace lamina::cli
