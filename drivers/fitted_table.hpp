#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "drivers/runtime/run.hpp"
#include "lamina/io/output/csv_writer.hpp"
#include "lamina/surface/surface_fit.hpp"

namespace lamina::cli {

/// What fitted.csv shows of some fits to the same rows.
struct FittedTable {
  std::span<const std::string> ids;
  std::span<const SurfaceFit> fits;
  /// For each fit.
  std::vector<std::string> names;
  std::vector<std::span<const double>> observed;
  /// What turns each row's fitted value into the input's units; empty for ones.
  std::vector<double> sizes;
  /// Further columns, and what fills them.
  std::vector<std::string> more_columns;
  std::function<void(io::CsvWriter& csv, std::size_t fit, std::size_t row)> write_more;
};

void write_fitted(Run& run, const FittedTable& table, bool with_leverages);

/// Warns of the `ids` that fitted.csv alters so that no spreadsheet runs them.
void warn_of_formulas(Run& run, std::span<const std::string> ids);

}  // namespace lamina::cli
