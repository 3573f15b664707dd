#include "drivers/fitted_table.hpp"

#include <fmt/core.h>

#include "lamina/core/messages.hpp"

namespace lamina::cli {

void write_fitted(Run& run, const FittedTable& table, bool with_leverages) {
  std::vector<std::string> header{"id", "value", "observed", "fitted", "residual"};
  if (with_leverages) header.emplace_back("leverage");
  header.insert(header.end(), table.more_columns.begin(), table.more_columns.end());
  io::CsvWriter csv(run.folder().staged("fitted.csv"), header);
  for (std::size_t k = 0; k < table.fits.size(); ++k) {
    const std::vector<double> leverages = with_leverages ? table.fits[k].leverages() : std::vector<double>();
    const Stage stage(run.context(), "write");
    for (std::size_t row = 0; row < table.ids.size(); ++row) {
      const double observed = table.observed[k][row];
      const double fitted = table.fits[k].fitted()[row] * (table.sizes.empty() ? 1 : table.sizes[row]);
      csv.text(table.ids[row]).text(table.names[k]).number(observed).number(fitted).number(observed - fitted);
      if (with_leverages) csv.number(leverages[row]);
      if (table.write_more) table.write_more(csv, k, row);
      csv.end_row();
    }
  }
  csv.close();
  warn_of_formulas(run, table.ids);
}

void warn_of_formulas(Run& run, std::span<const std::string> ids) {
  std::vector<std::string> altered;
  for (const std::string& id : ids) {
    if (io::looks_like_formula(id)) altered.push_back(in_quotes(id));
  }
  if (altered.empty()) return;
  run.warn(
      fmt::format("in fitted.csv an apostrophe stands before each id that a spreadsheet would run as a "
                  "formula: {}",
                  list_names(altered)));
}

}  // namespace lamina::cli
