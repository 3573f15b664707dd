#include "lamina/report/sweep_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "lamina/core/table/number.hpp"
#include "lamina/report/draw/chart.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

constexpr std::array sweep_colours{"#23629a", "#d9730d", "#2e8555", "#a23b72", "#6b5fb5", "#6d7780"};
constexpr std::size_t most_curve_panels = 24;

using Texts = std::vector<std::string>;

/// Settings that differ only in the factor along the axis, by their places on it.
struct SettingLine {
  std::string name;
  std::multimap<double, Index> settings;
};

struct SettingAxis {
  ChartAxis axis;
  /// Otherwise the places are the settings' numbers, and nothing joins them.
  bool numeric = false;
  std::vector<SettingLine> lines;
};

/// These charts can have more series than fit in their own key, which is one line.
std::string key_entry(const std::string& name, const SeriesStyle& style) {
  if (name.empty()) return {};
  return fmt::format(
      R"(<small style="display:inline-block;margin-right:1.2em"><b style="color:{}">{}</b> {}</small>)",
      style.colour, style.dashed ? "- -" : "—", escape(name));
}

bool spans_decades(const Range& range, double ratio) {
  return range.low > 0 && range.high >= ratio * range.low;
}

/// Of the factors that are numbers and vary, the first with the most values.
std::optional<Index> axis_factor(const std::vector<Texts>& settings) {
  std::optional<Index> best;
  std::size_t most = 1;
  for (Index factor = 0; factor < std::ssize(settings[0]); ++factor) {
    std::set<std::string> values;
    for (const Texts& setting : settings) values.insert(setting[factor]);
    const auto is_number = [](const std::string& text) { return read_plain_number(text).has_value(); };
    if (values.size() <= most || !std::ranges::all_of(values, is_number)) continue;
    best = factor;
    most = values.size();
  }
  return best;
}

/// The name of a setting by the factors that vary, other than one.
std::string varying_name(const Texts& factors, const std::vector<Texts>& settings, Index setting,
                         Index left_out = -1) {
  Texts names;
  Texts values;
  for (Index factor = 0; factor < std::ssize(factors); ++factor) {
    const auto differs = [&](const Texts& other) { return other[factor] != settings[0][factor]; };
    if (factor == left_out || std::ranges::none_of(settings, differs)) continue;
    names.push_back(factors[factor]);
    values.push_back(settings[setting][factor]);
  }
  return setting_name(names, values);
}

SettingAxis arrange_settings(const Texts& factors, const std::vector<Texts>& settings) {
  const std::optional<Index> factor = axis_factor(settings);
  SettingAxis arranged{.axis = {factor ? factors[*factor] : "Setting"}, .numeric = factor.has_value()};
  Range range;
  for (Index setting = 0; setting < std::ssize(settings); ++setting) {
    const std::string name = varying_name(factors, settings, setting, factor.value_or(-1));
    auto line = std::ranges::find(arranged.lines, name, &SettingLine::name);
    if (line == arranged.lines.end()) line = arranged.lines.insert(line, {name});
    const double place =
        factor ? read_plain_number(settings[setting][*factor]).value_or(0) : static_cast<double>(setting);
    line->settings.emplace(place, setting);
    range.include(place);
  }
  arranged.axis.logarithmic = spans_decades(range, 8);
  if (!factor) arranged.axis.range = {-0.5, range.high + 0.5};
  return arranged;
}

/// Medians, with a bar between the quartiles. Empty if no replicate of these settings has the measure.
std::string measure_panel(const SettingAxis& arranged, std::span<const SettingLine> lines,
                          std::span<const SettingSummary> summaries, Index measure, const std::string& name) {
  Range range;
  Index count = 0;
  for (const SettingLine& line : lines) {
    for (const auto& [place, setting] : line.settings) {
      const MeasureSummary& summary = summaries[setting].measures[measure];
      range.include(std::array{summary.quantile_25, summary.quantile_75});
      count += summary.count;
    }
  }
  if (count == 0) return {};
  Chart chart(arranged.axis, {name, spans_decades(range, 20)});
  std::string key;
  for (std::size_t k = 0; k < lines.size(); ++k) {
    const SeriesStyle style{.colour = sweep_colours.at(k)};
    std::vector<double> places;
    std::vector<double> medians;
    for (const auto& [place, setting] : lines[k].settings) {
      const MeasureSummary& summary = summaries[setting].measures[measure];
      chart.add_line(std::array{place, place}, std::array{summary.quantile_25, summary.quantile_75}, style);
      places.push_back(place);
      medians.push_back(summary.median);
    }
    if (arranged.numeric) chart.add_line(places, medians, style);
    chart.add_points(places, medians, style);
    if (!std::ranges::all_of(medians, [](double median) { return std::isnan(median); }))
      key += key_entry(lines[k].name, style);
  }
  return panel(name, key + chart.svg());
}

/// The error and the inefficiency come first.
std::vector<Index> measures_in_order(const Texts& names) {
  std::vector<Index> order;
  for (const bool leading : {true, false}) {
    for (Index measure = 0; measure < std::ssize(names); ++measure) {
      if ((names[measure] == "error" || names[measure] == "inefficiency") == leading)
        order.push_back(measure);
    }
  }
  return order;
}

std::string measures_section(const Experiment& experiment, std::span<const SettingSummary> summaries) {
  const Texts names = experiment.measures();
  const SettingAxis arranged = arrange_settings(experiment.factors(), experiment.settings());
  const std::span lines(arranged.lines);
  std::string panels;
  for (const Index measure : measures_in_order(names)) {
    for (std::size_t first = 0; first < lines.size(); first += sweep_colours.size()) {
      const auto some = lines.subspan(first, std::min(sweep_colours.size(), lines.size() - first));
      panels += measure_panel(arranged, some, summaries, measure, names[measure]);
    }
  }
  return section("Against the settings",
                 paragraph("Points are medians over the replicates, and bars run between the quartiles.") +
                     side_by_side(panels));
}

std::string mean_with_error(const MeasureSummary& summary) {
  const std::string mean = format_number(summary.mean);
  return std::isnan(summary.mean_error) ? mean : mean + " ± " + format_number(summary.mean_error, 2);
}

std::string means_section(const Experiment& experiment, std::span<const SettingSummary> summaries) {
  const Texts names = experiment.measures();
  std::vector<Index> shown = measures_in_order(names);
  shown.resize(std::min<std::size_t>(shown.size(), 4));
  Texts headings = experiment.factors();
  headings.insert(headings.begin(), "Setting");
  for (const Index measure : shown) headings.push_back(names[measure]);
  headings.emplace_back("Failed");
  std::vector<Texts> rows = experiment.settings();
  for (std::size_t setting = 0; setting < rows.size(); ++setting) {
    Texts& row = rows[setting];
    row.insert(row.begin(), std::to_string(setting));
    for (const Index measure : shown) row.push_back(mean_with_error(summaries[setting].measures[measure]));
    row.push_back(format_number(static_cast<double>(summaries[setting].failures)));
  }
  return section(
      "Means",
      paragraph("Each is given with its Monte Carlo standard error. settings.csv has every measure.") +
          table(headings, rows));
}

std::string study_curve_panel(const StudyCurve& curve, const std::string& setting) {
  Range range;
  for (const auto& [name, values] : curve.series) range.include(values);
  Chart chart({curve.x_name, curve.logarithmic}, {"", spans_decades(range, 20)});
  std::string key;
  for (std::size_t k = 0; k < curve.series.size(); ++k) {
    const SeriesStyle style{.colour = sweep_colours.at(k % sweep_colours.size()),
                            .dashed = k >= sweep_colours.size()};
    chart.add_line(curve.x, curve.series[k].second, style);
    key += key_entry(curve.series[k].first, style);
  }
  return panel(setting.empty() ? curve.title : fmt::format("{}: {}", curve.title, setting),
               key + chart.svg());
}

std::string study_curves_section(const Experiment& experiment,
                                 std::span<const std::vector<StudyCurve>> curves) {
  const Texts factors = experiment.factors();
  const std::vector<Texts> settings = experiment.settings();
  std::string panels;
  std::size_t count = 0;
  for (Index setting = 0; setting < std::ssize(curves); ++setting) {
    for (const StudyCurve& curve : curves[setting]) {
      if (++count <= most_curve_panels)
        panels += study_curve_panel(curve, varying_name(factors, settings, setting));
    }
  }
  if (count == 0) return {};
  const std::string rest = count > most_curve_panels
                               ? paragraph(fmt::format("These are the first {} of the {} in curves.csv.",
                                                       most_curve_panels, count))
                               : "";
  return section("Curves", side_by_side(panels) + rest);
}

}  // namespace

std::string setting_name(std::span<const std::string> factors, std::span<const std::string> values) {
  std::string name;
  for (std::size_t k = 0; k < factors.size(); ++k)
    name += fmt::format("{}{} = {}", k == 0 ? "" : ", ", factors[k], values[k]);
  return name;
}

std::string sweep_report(const Study& study, const Experiment& experiment,
                         std::span<const SettingSummary> summaries,
                         std::span<const std::vector<StudyCurve>> curves, const RunRecord& run) {
  const std::string subtitle =
      fmt::format("Settings: {}. Replicates of each: {}. Seed: {}.", summaries.size(),
                  format_number(static_cast<double>(study.replicates)), study.seed);
  return page(study.title, subtitle,
              measures_section(experiment, summaries) + means_section(experiment, summaries) +
                  study_curves_section(experiment, curves),
              run);
}

}  // namespace lamina::report
