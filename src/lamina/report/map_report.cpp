#include "lamina/report/map_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/report/column_figures.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

Index picture_side(Index columns) {
  return columns <= 4 ? 1200 : columns <= 12 ? 900 : 600;
}

/// Data beyond a bound that holds the surface back take the colours of the scale's ends.
ColourScale surface_scale(const MapColumn& column, const SmoothingSummary& summary, Range surface) {
  if (column.ratio) return ColourScale::ratios(column.observed);
  return ColourScale::sequential(clamped(column.observed, summary.active > 0 ? surface : Range{}));
}

/// One column, and what its figures share.
struct ColumnView {
  ColumnView(const Context& context, const MapColumn& values, const SmoothingSummary& fit,
             const Raster& raster)
      : column(values),
        summary(fit),
        surface(raster),
        units(values.units.empty() ? values.name : values.units),
        surface_range(range_of(context, raster)),
        scale(surface_scale(values, fit, surface_range)),
        levels(values.levels),
        residuals(values.observed, values.fitted) {}

  const MapColumn& column;
  const SmoothingSummary& summary;
  const Raster& surface;
  std::string units;
  Range surface_range;
  ColourScale scale;
  std::span<const double> levels;
  Residuals residuals;
};

std::string maps_caption(const ColumnView& view) {
  std::string caption = "The data by region and the fitted surface, on one colour scale";
  caption += view.column.ratio               ? " that diverges from a ratio of 1. "
             : view.scale.axis().logarithmic ? ", which is logarithmic. "
                                             : ". ";
  caption += view.summary.lambda == 0 ? "The surface is fitted to reproduce the value of each region."
                                      : fmt::format("The surface has {} effective degrees of freedom.",
                                                    format_number(view.summary.edf, 3));
  return caption + describe_contours(view.levels);
}

}  // namespace

struct MapReport::State {
  Context context;
  MapFrame frame;
  std::string title;
  std::vector<std::string> names;
  Facts facts;
  bool has_dropped = false;
  ColumnSections sections{frame.definitions()};

  [[nodiscard]] bool has_grey(const ColumnView& view) const {
    return has_dropped || std::ranges::any_of(view.column.observed, [](double z) { return std::isnan(z); });
  }

  [[nodiscard]] std::string maps(const ColumnView& view) const {
    Range shown = view.residuals.data_range;
    shown.include(view.surface_range.low);
    shown.include(view.surface_range.high);
    const std::string data = frame.choropleth(view.column.observed, view.scale, view.units + " by region");
    const std::string fit = frame.surface(view.surface, view.scale, view.levels, "Surface of " + view.units);
    return figure(side_by_side(panel("Data", data) + panel("Fitted surface", fit)) +
                      view.scale.legend({view.units, shown, view.levels, has_grey(view)}),
                  maps_caption(view));
  }

  [[nodiscard]] std::string residuals(const ColumnView& view) const {
    const Residuals& errors = view.residuals;
    if (errors.is_matched()) return "";
    std::vector<MapMarker> markers;
    markers.reserve(errors.largest.size());
    for (const Index i : errors.largest) markers.push_back({frame.centre(i), shorten(names[i], 24)});
    const ColourScale scale = ColourScale::differences(errors.values);
    const std::string map = frame.choropleth(errors.values, scale, "Residuals by region", markers) +
                            scale.legend({"Observed − fitted", errors.range, {}, has_grey(view)});
    return figure(
        side_by_side(panel("Residuals", map) + agreement_panel(errors, [&](Index i) { return names[i]; })),
        "Residuals of " + view.units +
            ", unweighted. Red regions lie above the surface and blue ones below; patches of one "
            "colour suggest detail that was smoothed away. The largest are ringed.");
  }
};

MapReport::MapReport(const Context& context, const MapLayout& layout) {
  if (layout.names.size() != layout.regions.size()) throw InputError("a report needs a name for each region");
  state_ =
      std::make_unique<State>(State{.context = context,
                                    .frame = MapFrame(context, layout.regions, layout.dropped,
                                                      {picture_side(layout.columns), layout.metres_per_unit}),
                                    .title = layout.title,
                                    .names = {layout.names.begin(), layout.names.end()},
                                    .facts = layout.facts,
                                    .has_dropped = !layout.dropped.empty()});
}

MapReport::~MapReport() = default;

void MapReport::add_fit(const MapColumn& column, const SmoothingSummary& summary, const Raster& surface,
                        const Raster* standard_errors) {
  State& state = *state_;
  if (column.observed.size() != state.names.size() || column.fitted.size() != state.names.size()) {
    throw InputError("a report needs an observed and a fitted value of " + column.name + " for each region");
  }
  if (std::ssize(surface.values) != surface.grid.size()) {
    throw InputError("a report needs a value of " + column.name + " for each cell of its surface");
  }
  const ColumnView view(state.context, column, summary, surface);
  const std::string facts =
      fit_table(summary, view.residuals, {{"Surface", format_range(view.surface_range)}});
  state.sections.add(column.name, facts, [&] {
    std::string errors =
        standard_errors == nullptr ? "" : standard_error_figure(state.frame, *standard_errors, view.units);
    if (standard_errors != nullptr && summary.active > 0) {
      errors +=
          paragraph("These standard errors are those of the free fit at the same λ: they ignore the bounds.");
    }
    return state.maps(view) + errors + "<figure>" + side_by_side(criterion_panel(summary) + facts) +
           "</figure>" + state.residuals(view);
  });
}

std::string MapReport::html(const RunRecord& run) const {
  const State& state = *state_;
  std::string body = state.sections.html();
  if (!state.facts.empty()) body += section("The map", side_by_side(fact_table(state.facts)));
  const std::string subtitle = fmt::format("A thin plate histospline over {} regions.",
                                           format_number(static_cast<double>(state.names.size())));
  return page(state.title, subtitle, body, run);
}

}  // namespace lamina::report
