#include "lamina/report/invert_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/report/draw/text.hpp"
#include "lamina/report/fit_figures.hpp"
#include "lamina/report/inverse_figures.hpp"

namespace lamina::report {
namespace {

constexpr std::array curve_colours{"#23629a", "#d9730d", "#2f8a57", "#a23b72", "#58636d", "#b39500"};

std::string risk_label(const Inversion::Risk& risk) {
  return risk.name == "mmse" ? "MMSE" : "AMSE";
}

std::string estimate_panel(const Inversion& inversion) {
  if (inversion.estimate.empty()) return "";
  std::vector<double> lower;
  std::vector<double> upper;
  for (std::size_t i = 0; i < inversion.standard_error.size(); ++i) {
    const double half = 1.96 * inversion.standard_error[i];
    lower.push_back(std::max(inversion.estimate[i] - half, inversion.lower.value_or(-HUGE_VAL)));
    upper.push_back(std::min(inversion.estimate[i] + half, inversion.upper.value_or(HUGE_VAL)));
  }
  Chart chart = band_chart(inversion.place_label, inversion.function_label,
                           {inversion.places, inversion.estimate, lower, upper, "95% band", false});
  std::size_t colour = 0;
  for (const Inversion::Risk& risk : inversion.risks)
    chart.add_line(inversion.places, risk.optimal_estimate,
                   {curve_colours[++colour], "Least " + risk_label(risk), true});
  return panel("Estimate",
               chart.svg() + (lower.empty() ? ""
                                            : paragraph("The band is pointwise, and holds the "
                                                        "sampling error alone: bias comes on top.")));
}

std::string misfit_panel(const Inversion& inversion) {
  if (inversion.observed.empty()) return "";
  std::vector<double> numbers(inversion.observed.size());
  std::iota(numbers.begin(), numbers.end(), 1.0);
  std::vector<double> residuals(numbers.size());
  std::ranges::transform(inversion.observed, inversion.fitted, residuals.begin(), std::minus());
  Chart chart({"Data, in order"}, {"Observed − fitted"});
  chart.add_horizontal(0, "");
  chart.add_points(numbers, residuals);
  return panel("Residuals", chart.svg());
}

std::string averaging_kernel_panel(const Inversion& inversion) {
  Chart chart({inversion.place_label}, {"Weight of the truth"});
  const std::size_t shown = std::min(inversion.kernels.size(), curve_colours.size());
  for (std::size_t k = 0; k < shown; ++k) {
    const Inversion::Kernel& kernel =
        inversion.kernels[shown == 1 ? 0 : k * (inversion.kernels.size() - 1) / (shown - 1)];
    chart.add_line(inversion.places, kernel.forms[static_cast<std::size_t>(KernelForm::l2)],
                   {curve_colours[k], format_number(kernel.place, 3)});
  }
  return panel("Averaging kernels",
               chart.svg() + paragraph("Without noise, the estimate at each of these places "
                                       "is the integral of the truth times its curve."));
}

std::string kernel_shape_panel(const Inversion& inversion) {
  std::vector<double> offsets(inversion.places.size());
  std::ranges::transform(inversion.centre, inversion.places, offsets.begin(), std::minus());
  Chart chart({inversion.place_label}, {"Distance"});
  chart.add_line(inversion.places, inversion.spread, {.name = "Spread"});
  chart.add_line(inversion.places, offsets, {curve_colours[1], "Centre less the place"});
  return panel("Width and offset of the kernels", chart.svg());
}

/// Errors grow by orders of magnitude where the data see little.
Chart error_chart(const Inversion& inversion, std::string label, std::span<const double> errors) {
  Range range;
  range.include(errors);
  return {{inversion.place_label}, {std::move(label), range.low > 0 && range.high > 20 * range.low}};
}

std::string error_panel(const Inversion& inversion, const std::string& heading, std::string label,
                        std::span<const double> errors) {
  if (errors.empty()) return "";
  Chart chart = error_chart(inversion, std::move(label), errors);
  chart.add_line(inversion.places, errors);
  return panel(heading, chart.svg());
}

std::string risk_panel(const Inversion& inversion, const Inversion::Risk& risk) {
  const auto roots = [](std::vector<double> squares) {
    for (double& value : squares) value = std::sqrt(value);
    return squares;
  };
  const std::vector<double> optimal = roots(risk.optimal_error);
  Chart chart = error_chart(inversion, "Root of the " + risk_label(risk), optimal);
  if (!risk.error.empty()) chart.add_line(inversion.places, roots(risk.error), {.name = "Regularised"});
  chart.add_line(inversion.places, optimal, {curve_colours[1], "Optimal", true});
  return panel(risk.name == "mmse" ? "Greatest error in the Sobolev ball" : "Average error under the prior",
               chart.svg() +
                   fact_table({{"Least integrated " + risk_label(risk), format_number(risk.integrated_error)},
                               {"Degrees of freedom for signal", format_number(risk.signal_freedom)}}));
}

std::string candidate_panel(const Inversion& inversion) {
  constexpr std::size_t most_rows = 10;
  std::vector<std::vector<std::string>> rows;
  for (const auto& [name, gain] : inversion.candidates) {
    if (rows.size() == most_rows) break;
    rows.push_back({shorten(name, 32), format_number(gain.error_removed), format_number(gain.freedom_added)});
  }
  if (rows.empty()) return "";
  return panel("The best measurements to add",
               table({"Candidate", risk_label(inversion.risks.back()) + " removed", "Freedom added"}, rows));
}

std::string section_of_panels(std::string_view heading, const std::string& panels) {
  return panels.empty() ? "" : section(heading, side_by_side(panels));
}

}  // namespace

std::string invert_report(const std::string& title, const Inversion& inversion, Facts facts,
                          const RunRecord& run) {
  const bool design = inversion.observed.empty();
  std::string resolution;
  std::string method;
  std::optional<double> cut;
  if (inversion.smoothing) {
    resolution = averaging_kernel_panel(inversion) + kernel_shape_panel(inversion) +
                 error_panel(inversion, "Maximum bias", "Bias at Sobolev norm 1", inversion.maximum_bias) +
                 error_panel(inversion, "Standard error", "Standard error", inversion.standard_error);
    if (!design) method = criterion_panel(*inversion.smoothing);
    cut = inversion.smoothing->lambda * static_cast<double>(inversion.names.size());
    const Facts smoothing = smoothing_facts(*inversion.smoothing);
    facts.insert(facts.end(), smoothing.begin(), smoothing.end());
  }
  method += eigensequence_panel(inversion.eigenvalues, cut) + panel("Data and settings", fact_table(facts));
  std::string risks;
  for (const Inversion::Risk& risk : inversion.risks) risks += risk_panel(inversion, risk);
  const std::string subtitle = fmt::format(
      "{} a function from {}, by {} measurements.", design ? "How well one can know" : "An estimate of",
      format_range({inversion.places.front(), inversion.places.back()}), inversion.names.size());
  return page(title, subtitle,
              section_of_panels("The solution", estimate_panel(inversion) + misfit_panel(inversion)) +
                  section_of_panels("What the data resolve", resolution) +
                  section_of_panels("The worth of the experiment", risks + candidate_panel(inversion)) +
                  section_of_panels("The method", method),
              run);
}

}  // namespace lamina::report
