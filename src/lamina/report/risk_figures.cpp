#include "lamina/report/risk_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "lamina/report/draw/chart.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

std::vector<double> member_of(std::span<const RiskEstimate> estimates, double RiskEstimate::* member) {
  std::vector<double> values(estimates.size());
  std::ranges::transform(estimates, values.begin(), member);
  return values;
}

std::vector<std::string> risk_row(const std::string& id, const RiskEstimate& estimate) {
  return {shorten(id, 24), format_number(estimate.risk, 3),
          format_number(estimate.lower, 3) + " to " + format_number(estimate.upper, 3),
          fmt::format("{:.2f}", estimate.exceedance)};
}

/// The ten whose lower limits are highest.
std::string highest_panel(std::span<const std::string> ids, std::span<const RiskEstimate> estimates) {
  std::vector<std::vector<std::string>> rows;
  for (const Index i : largest_residuals(member_of(estimates, &RiskEstimate::lower), 10))
    rows.push_back(risk_row(ids[i], estimates[i]));
  return panel("The most surely high", table({"Name", "Risk", "95% interval", "Exceedance"}, rows));
}

/// The raw ratio that lies `reach` standard deviations from `overall`, on the scale that evens the variance.
double funnel_limit(double overall, double expected, std::optional<double> probability, double reach) {
  if (!probability) return std::pow(std::max(0.0, std::sqrt(overall) + reach / (2 * std::sqrt(expected))), 2);
  const double angle = std::asin(std::sqrt(*probability)) + reach * std::sqrt(*probability / expected) / 2;
  return std::pow(std::sin(std::clamp(angle, 0.0, std::numbers::pi / 2)), 2) / *probability;
}

std::string funnel_panel(const RiskResult& result, Index k, std::span<const double> ratios,
                         std::span<const double> risks) {
  const std::vector<double>& expected = result.columns[k].expected;
  Range sizes;
  Range shown;
  double cases = 0;
  double all = 0;
  for (std::size_t i = 0; i < ratios.size(); ++i) {
    if (std::isnan(ratios[i])) continue;
    sizes.include(expected[i]);
    shown.include(ratios[i]);
    cases += ratios[i] * expected[i];
    all += expected[i];
  }
  const double margin = 0.1 * std::max(shown.high - shown.low, 0.1 * shown.high);
  Chart chart({"Expected cases", true},
              {"Cases over expected", false, {shown.low - margin, shown.high + margin}});
  std::vector<double> x(61);
  for (std::size_t step = 0; step < x.size(); ++step)
    x[step] = sizes.low * std::pow(sizes.high / sizes.low, static_cast<double>(step) / 60);
  for (const double reach : {1.96, -1.96, 3.09, -3.09}) {
    std::vector<double> y(x.size());
    std::ranges::transform(x, y.begin(), [&](double size) {
      return funnel_limit(cases / all, size, result.model.risks[k].probability, reach);
    });
    const bool outer = std::abs(reach) > 3;
    chart.add_line(x, y, {"#58636d", reach < 0 ? "" : outer ? "99.8%" : "95%", outer});
  }
  chart.add_points(expected, ratios, {.name = "raw"});
  chart.add_points(expected, risks, {"#c8552b", "smoothed"});
  return panel("Funnel plot", chart.svg());
}

std::string risk_targets_figure(const CountPage& page, const OntoResults& onto, Index k,
                                const ColourScale& scale, const std::string& legend) {
  std::vector<RiskEstimate> estimates(onto.covered.size());
  for (std::size_t i = 0; i < estimates.size(); ++i)
    estimates[i] = {onto.fits[k][i], onto.errors[k][i], onto.lower[k][i], onto.upper[k][i],
                    onto.exceedances[k][i]};
  return figure(
      side_by_side(panel("Targets", page.targets()->choropleth(onto.fits[k], scale, "Risk by target")) +
                   highest_panel(onto.targets.ids, estimates)) +
          legend,
      "The other polygons, on the same colour scale. onto.csv has them all.");
}

std::string exceedance_figure(const CountPage& page, const RiskResult& result, Index k,
                              const Raster& surface) {
  const ColourScale scale = ColourScale::probabilities();
  const std::string title = "Probability that the risk is above " + format_number(result.options.threshold);
  const std::vector<double> chances = member_of(result.columns[k].estimates, &RiskEstimate::exceedance);
  return figure(
      side_by_side(panel("Exceedance by region", page.frame().choropleth(chances, scale, title)) +
                   panel("Exceedance by cell", page.frame().surface(surface, scale, {}, title))) +
          scale.legend({title, {0, 1}, {}, page.has_grey()}),
      "A cell is less certain than its region. Among many regions, a few reach a high probability by "
      "chance.");
}

}  // namespace

std::string describe_test(const ConstantRiskTest& test) {
  return fmt::format("the map {} a constant risk (p {} {:.3g})",
                     test.p <= 0.05 ? "differs from" : "could come from",
                     test.p * static_cast<double>(test.draws + 1) < 1.5 ? "≤" : "=", test.p);
}

void add_risks(CountPage& page, const RiskResult& result, Index column, const RiskRasters& rasters) {
  const RiskColumn& found = result.columns[column];
  const RiskSurface& surface = result.model.risks[column];
  const SmoothingSummary& summary = result.model.fits[column].summary();
  Facts facts{{"Likelihood", surface.probability ? "binomial" : "Poisson"},
              {"λ", format_number(summary.lambda) +
                        (result.options.regions.lambda ? ", as given" : ", by marginal likelihood")},
              {"edf", format_number(summary.edf, 3)}};
  if (surface.probability)
    facts.emplace_back("Cases for each trial, at a risk of 1", format_number(*surface.probability));
  const std::string fit = panel(
      "The fit", fact_table(facts) +
                     paragraph("By a test that simulates the cases, " + describe_test(found.test) + "."));
  page.add(column, fit, [&] {
    std::vector<double> ratios = result.input.values[column].observed;
    std::ranges::transform(ratios, found.expected, ratios.begin(), std::divides());
    const std::vector<double> risks = member_of(found.estimates, &RiskEstimate::risk);
    // Raw ratios of rare cases scatter so widely that their scale would leave the result blank.
    std::vector<double> shown = risks;
    for (const double end : {1 / 1.25, 1.25}) shown.insert(shown.end(), 1 + risks.size() / 10, end);
    const ColourScale scale = ColourScale::ratios(shown);
    Range range = range_of(result.context, rasters.risk);
    range.include(ratios);
    const bool grey =
        page.has_grey() || std::ranges::any_of(ratios, [](double ratio) { return std::isnan(ratio); });
    const std::string legend = scale.legend({"Relative risk", range, {}, grey});
    const MapFrame& frame = page.frame();
    return figure(
               side_by_side(panel("Cases over expected", frame.choropleth(ratios, scale, "Raw ratios")) +
                            panel("Smoothed risk", frame.surface(rasters.risk, scale, {}, "Risk by cell"))) +
                   legend,
               "The raw ratios and the result, on one colour scale. Red is above the expected risk, and blue "
               "below.") +
           exceedance_figure(page, result, column, rasters.exceedance) +
           figure(side_by_side(funnel_panel(result, column, ratios, risks) +
                               highest_panel(result.input.ids, found.estimates)),
                  "With one risk everywhere, about 95% and 99.8% of the raw ratios would lie within the "
                  "lines.") +
           "<figure>" +
           side_by_side(fit + effects_panel(result.effects[column], surface.probability ? "odds" : "risk")) +
           "</figure>" +
           (page.targets() ? risk_targets_figure(page, *result.onto, column, scale, legend) : "");
  });
}

}  // namespace lamina::report
