#include "lamina/report/column_figures.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

/// Of the page's 10 MB: the room for columns with pictures, and for all columns.
constexpr std::size_t room_for_pictures = 7'000'000;
constexpr std::size_t room_for_tables = 8'000'000;

}  // namespace

Residuals::Residuals(std::span<const double> observed_values, std::span<const double> fitted_values)
    : observed(observed_values), fitted(fitted_values), values(observed.size()) {
  std::ranges::transform(observed, fitted, values.begin(), std::minus());
  data_range.include(observed);
  range.include(values);
  largest = largest_residuals(values, 5);
}

bool Residuals::is_matched() const {
  const double size = std::max(-data_range.low, data_range.high);
  return std::max(-range.low, range.high) <= 1e-6 * (data_range.high - data_range.low) + 1e-10 * size;
}

std::string fit_table(const SmoothingSummary& summary, const Residuals& residuals, const Facts& more) {
  Facts facts = smoothing_facts(summary);
  facts.emplace_back("Data", format_range(residuals.data_range));
  facts.insert(facts.end(), more.begin(), more.end());
  facts.emplace_back("Residuals",
                     residuals.is_matched() ? "zero, to rounding" : format_range(residuals.range));
  return panel("The fit", fact_table(facts));
}

std::string agreement_panel(const Residuals& residuals,
                            const std::function<std::string(Index)>& name_of_row) {
  std::vector<std::string> names;
  std::vector<std::vector<std::string>> rows;
  for (const Index i : residuals.largest) {
    names.push_back(name_of_row(i));
    rows.push_back({names.back(), format_number(residuals.observed[i]), format_number(residuals.fitted[i]),
                    format_number(residuals.values[i])});
  }
  return panel("Observed against fitted",
               observed_against_fitted(residuals.observed, residuals.fitted, names, residuals.largest) +
                   table({"Largest residuals", "Observed", "Fitted", "Residual"}, rows));
}

std::string describe_contours(std::span<const double> levels) {
  std::string text;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    text += i == 0 ? " Contours are at " : i + 1 == levels.size() ? " and " : ", ";
    text += format_tick(levels[i]);
  }
  return levels.empty() ? text : text + ".";
}

std::vector<double> sample_of(const Raster& raster) {
  std::vector<double> sample;
  const std::size_t step = raster.values.size() / 20'000 + 1;
  for (std::size_t i = 0; i < raster.values.size(); i += step) sample.push_back(raster.values[i]);
  return sample;
}

std::string standard_error_figure(const MapFrame& frame, const Raster& errors, const std::string& units) {
  const ColourScale scale = ColourScale::sequential(sample_of(errors));
  Range range;
  range.include(errors.values);
  const std::string title = "Standard error of " + units;
  const std::string map = frame.surface(errors, scale, {}, title) + scale.legend({title, range});
  const std::string meaning =
      paragraph("The posterior standard deviation of the surface, from " + format_range(range) +
                ". It is least where the data are dense and precise, and leaves out the noise of a new "
                "observation.") +
      paragraph(
          "The surface plus or minus 1.96 of these is a 95% interval. That holds on average over the "
          "map: intervals miss more often at sharp peaks, and less often where the truth is smooth.");
  return "<figure>" + side_by_side(panel("Standard error", map) + panel("How to read it", meaning)) +
         "</figure>";
}

void ColumnSections::add(const std::string& name, const std::string& table_html,
                         const std::function<std::string()>& draw) {
  if (html_.size() >= room_for_tables) {
    ++left_out_;
    return;
  }
  std::string body = full_ ? "" : draw();
  full_ = full_ || html_.size() + body.size() > room_for_pictures;
  if (full_) {
    body = side_by_side(table_html + paragraph("The page has no room for this column's pictures. Run it "
                                               "with fewer others to see them."));
  }
  html_ += section(name, body);
}

std::string ColumnSections::html() const {
  if (left_out_ == 0) return html_;
  return html_ + paragraph(fmt::format("{} more columns are in summary.json.", left_out_));
}

}  // namespace lamina::report
