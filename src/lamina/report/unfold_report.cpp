#include "lamina/report/unfold_report.hpp"

#include <fmt/format.h>

#include <cmath>

#include "lamina/report/draw/text.hpp"
#include "lamina/report/fit_figures.hpp"
#include "lamina/report/inverse_figures.hpp"

namespace lamina::report {
namespace {

constexpr const char* contrast_colour = "#d9730d";
constexpr const char* sphere_axis = "Sphere radius";

const char* section_axis(const Unfolding& unfolding) {
  return unfolding.probe == Probe::line ? "Half of the chord" : "Section radius";
}

std::string level_name(const Unfolding& unfolding) {
  return format_number(100 * unfolding.level) + "%";
}

std::string size_density_panel(const Unfolding& unfolding) {
  BandedCurve curve{.x = unfolding.estimate.radii, .estimate = unfolding.estimate.density};
  if (unfolding.bands) {
    curve.lower = unfolding.bands->lower;
    curve.upper = unfolding.bands->upper;
    curve.band_name = level_name(unfolding) + " pointwise band";
  }
  return panel("Density by number", band_chart(sphere_axis, "Density", curve).svg());
}

std::string size_statistics_panel(const Unfolding& unfolding) {
  std::vector<std::string> headings{"Of the spheres", "Estimate"};
  if (unfolding.bands) headings.push_back(level_name(unfolding) + " interval");
  std::vector<std::vector<std::string>> rows;
  for (const auto& [key, label, value, interval] : unfolding.statistics) {
    rows.push_back({label, format_number(value)});
    if (interval) rows.back().push_back(format_range({interval->lower, interval->upper}));
    rows.back().resize(headings.size());
  }
  return panel("In figures", table(headings, rows));
}

std::string cumulative_panel(const SizeDistribution& estimate) {
  const std::vector<double>& radii = estimate.radii;
  std::vector<double> by_volume(radii.size());
  for (std::size_t i = 1; i < radii.size(); ++i) {
    const double height = (estimate.volume_density[i - 1] + estimate.volume_density[i]) / 2;
    by_volume[i] = by_volume[i - 1] + height * (radii[i] - radii[i - 1]);
  }
  Chart chart({sphere_axis}, {"Share below this radius"});
  chart.add_line(radii, estimate.cumulative, {.name = "By number"});
  chart.add_line(radii, by_volume, {.colour = contrast_colour, .name = "By volume"});
  return panel("Cumulative distribution", chart.svg());
}

std::string volume_density_panel(const SizeDistribution& estimate) {
  Chart chart({sphere_axis}, {"Density"});
  chart.add_line(estimate.radii, estimate.volume_density, {.colour = contrast_colour});
  return panel("Density by volume", chart.svg());
}

/// Heights are per unit of radius, since bins differ in width.
std::string refolded_panel(const Unfolding& unfolding) {
  const auto& [edges, counts] = unfolding.histogram;
  std::vector<double> observed;
  std::vector<double> step_radii;
  std::vector<double> step_heights;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const double width = edges[i + 1] - edges[i];
    observed.push_back(counts[i] / width);
    step_radii.insert(step_radii.end(), {edges[i], edges[i + 1]});
    step_heights.insert(step_heights.end(), 2, unfolding.estimate.refolded[i] / width);
  }
  Chart chart({section_axis(unfolding)}, {"Sections per unit of radius"});
  chart.add_bars(edges, observed, {.name = "Observed"});
  chart.add_line(step_radii, step_heights, {.colour = contrast_colour, .name = "Refolded estimate"});
  return panel("Observed and refolded", chart.svg());
}

std::string bin_residual_panel(const Unfolding& unfolding) {
  const std::vector<double>& edges = unfolding.histogram.edges;
  const std::vector<double> residuals = pearson_residuals(unfolding);
  std::vector<double> centres(residuals.size());
  for (std::size_t i = 0; i < centres.size(); ++i) centres[i] = (edges[i] + edges[i + 1]) / 2;
  Chart chart({section_axis(unfolding)}, {"(Observed − refolded) / √refolded"});
  chart.add_band(std::vector{edges.front(), edges.back()}, std::vector{-2.0, -2.0}, std::vector{2.0, 2.0},
                 {.colour = "#a9b3bc", .name = "Where most fall by chance"});
  chart.add_points(centres, residuals);
  return panel("Residuals", chart.svg());
}

std::string unfold_method_section(const Unfolding& unfolding, Facts facts) {
  const SizeDistribution& estimate = unfolding.estimate;
  std::string curve;
  if (unfolding.method == UnfoldMethod::saltykov) {
    curve =
        panel("Smoothing", paragraph("The bins alone smooth this estimate: there is no criterion curve."));
  } else if (unfolding.method == UnfoldMethod::emds) {
    curve = edf_curve_panel(estimate.summary);
    facts.emplace_back("Effective degrees of freedom (edf)", format_number(estimate.summary.edf));
  } else {
    curve = criterion_panel(estimate.summary);
    const Facts smoothing = smoothing_facts(estimate.summary);
    facts.insert(facts.end(), smoothing.begin(), smoothing.end());
  }
  return section("The method",
                 side_by_side(curve + eigensequence_panel(estimate.eigenvalues, estimate.eigenvalue_cut) +
                              panel("Data and settings", fact_table(facts))));
}

}  // namespace

std::string unfold_report(const std::string& title, const Unfolding& unfolding, Facts facts,
                          const RunRecord& run) {
  const SizeDistribution& estimate = unfolding.estimate;
  const std::string spheres = side_by_side(size_density_panel(unfolding) + size_statistics_panel(unfolding) +
                                           cumulative_panel(estimate) + volume_density_panel(estimate));
  const std::string sections = side_by_side(refolded_panel(unfolding) + bin_residual_panel(unfolding));
  const std::string subtitle = fmt::format("The sizes of spheres with radii from {}, unfolded from {}.",
                                           format_range({estimate.radii.front(), estimate.radii.back()}),
                                           unfolding.probe == Probe::line ? "chords" : "planar sections");
  return page(title, subtitle,
              section("The spheres", spheres) + section("The sections", sections) +
                  unfold_method_section(unfolding, std::move(facts)),
              run);
}

}  // namespace lamina::report
