#pragma once

#include <string>
#include <vector>

#include "drivers/map_fit.hpp"
#include "drivers/onto.hpp"
#include "drivers/runtime/run.hpp"

namespace lamina::cli {

/// What write_map() writes, other than the summary.
[[nodiscard]] std::vector<std::string> map_files(const Arguments& arguments, Quantity quantity);

/// Evaluates the surfaces, writes every file, and finishes the run.
void write_map(Run& run, const Arguments& arguments, const FittedMap& map, const Onto& onto);

}  // namespace lamina::cli
