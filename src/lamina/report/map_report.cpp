#include "lamina/report/map_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/report/fit_figures.hpp"
#include "lamina/report/map_frame.hpp"
#include "lamina/report/text.hpp"

namespace lamina::report {
namespace {

/// Of the page's 10 MB: the room for columns with pictures, and for all columns.
constexpr std::size_t room_for_pictures = 7'000'000;
constexpr std::size_t room_for_tables = 8'000'000;

Index picture_side(Index columns) {
  return columns <= 4 ? 1200 : columns <= 12 ? 900 : 600;
}

Range range_of(const Context& context, const Raster& raster) {
  std::vector<Range> rows(raster.grid.rows);
  context.parallel_for(raster.grid.rows, [&](Index row) {
    Range range;
    for (const double value :
         std::span(raster.values).subspan(row * raster.grid.columns, raster.grid.columns)) {
      if (value < range.low) range.low = value;
      if (value > range.high) range.high = value;
    }
    rows[row] = range;
  });
  Range all;
  for (const Range& row : rows) {
    all.include(row.low);
    all.include(row.high);
  }
  return all;
}

std::string format_range(Range range) {
  return range.empty() ? "none" : format_number(range.low) + " to " + format_number(range.high);
}

/// One column, and what its figures share.
struct ColumnView {
  ColumnView(const Context& context, const MapColumn& values, const SmoothingSummary& fit,
             const Raster& raster)
      : column(values),
        summary(fit),
        surface(raster),
        units(values.units.empty() ? values.name : values.units),
        scale(values.ratio ? ColourScale::ratios(values.observed) : ColourScale::sequential(values.observed)),
        surface_range(range_of(context, raster)),
        levels(scale.levels(surface_range)) {
    data_range.include(column.observed);
    for (std::size_t i = 0; i < column.observed.size(); ++i) {
      residuals.push_back(column.observed[i] - column.fitted[i]);
    }
    residual_range.include(residuals);
  }

  /// Whether the residuals are rounding alone.
  [[nodiscard]] bool is_matched() const {
    const double size = std::max(-data_range.low, data_range.high);
    return std::max(-residual_range.low, residual_range.high) <=
           1e-6 * (data_range.high - data_range.low) + 1e-10 * size;
  }

  const MapColumn& column;
  const SmoothingSummary& summary;
  const Raster& surface;
  std::string units;
  ColourScale scale;
  Range surface_range;
  std::vector<double> levels;
  Range data_range;
  std::vector<double> residuals;
  Range residual_range;
};

std::string fit_table(const ColumnView& view) {
  Facts facts = smoothing_facts(view.summary);
  facts.emplace_back("Data", format_range(view.data_range));
  facts.emplace_back("Surface", format_range(view.surface_range));
  facts.emplace_back("Residuals",
                     view.is_matched() ? "zero, to rounding" : format_range(view.residual_range));
  return panel("The fit", fact_table(facts));
}

std::string maps_caption(const ColumnView& view) {
  std::string caption = "The data by region and the fitted surface, on one colour scale";
  caption += view.column.ratio               ? " that diverges from a ratio of 1. "
             : view.scale.axis().logarithmic ? ", which is logarithmic. "
                                             : ". ";
  caption += view.summary.lambda == 0 ? "The surface is fitted to reproduce the value of each region."
                                      : fmt::format("The surface has {} effective degrees of freedom.",
                                                    format_number(view.summary.edf, 3));
  for (std::size_t i = 0; i < view.levels.size(); ++i) {
    caption += i == 0 ? " Contours are at " : i + 1 == view.levels.size() ? " and " : ", ";
    caption += format_tick(view.levels[i]);
  }
  return view.levels.empty() ? caption : caption + ".";
}

}  // namespace

struct MapReport::State {
  Context context;
  MapFrame frame;
  std::string title;
  std::vector<std::string> names;
  Facts facts;
  bool has_dropped = false;
  std::string sections;
  /// Whether a column's pictures have found no room, after which none are tried.
  bool full = false;
  Index left_out = 0;

  [[nodiscard]] bool has_grey(const ColumnView& view) const {
    return has_dropped || std::ranges::any_of(view.column.observed, [](double z) { return std::isnan(z); });
  }

  [[nodiscard]] std::string maps(const ColumnView& view) const {
    Range shown = view.data_range;
    shown.include(view.surface_range.low);
    shown.include(view.surface_range.high);
    const std::string data = frame.choropleth(view.column.observed, view.scale, view.units + " by region");
    const std::string fit = frame.surface(view.surface, view.scale, view.levels, "Surface of " + view.units);
    return figure(side_by_side(panel("Data", data) + panel("Fitted surface", fit)) +
                      view.scale.legend({view.units, shown, view.levels, has_grey(view)}),
                  maps_caption(view));
  }

  [[nodiscard]] std::string residuals(const ColumnView& view) const {
    if (view.is_matched()) return "";
    const MapColumn& column = view.column;
    const std::vector<Index> largest = largest_residuals(view.residuals, 5);
    std::vector<MapMarker> markers;
    std::vector<std::vector<std::string>> rows;
    for (const Index i : largest) {
      markers.push_back({frame.centre(i), shorten(names[i], 24)});
      rows.push_back({names[i], format_number(column.observed[i]), format_number(column.fitted[i]),
                      format_number(view.residuals[i])});
    }
    const ColourScale scale = ColourScale::differences(view.residuals);
    const std::string map = frame.choropleth(view.residuals, scale, "Residuals by region", markers) +
                            scale.legend({"Observed − fitted", view.residual_range, {}, has_grey(view)});
    const std::string chart = observed_against_fitted(column.observed, column.fitted, names, largest) +
                              table({"Largest residuals", "Observed", "Fitted", "Residual"}, rows);
    return figure(side_by_side(panel("Residuals", map) + panel("Observed against fitted", chart)),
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

std::vector<double> MapReport::add_fit(const MapColumn& column, const SmoothingSummary& summary,
                                       const Raster& surface) {
  State& state = *state_;
  if (column.observed.size() != state.names.size() || column.fitted.size() != state.names.size()) {
    throw InputError("a report needs an observed and a fitted value of " + column.name + " for each region");
  }
  if (std::ssize(surface.values) != surface.grid.size()) {
    throw InputError("a report needs a value of " + column.name + " for each cell of its surface");
  }
  const ColumnView view(state.context, column, summary, surface);
  const std::size_t used = state.frame.definitions().size() + state.sections.size();
  std::string body;
  if (!state.full) {
    body = state.maps(view) + "<figure>" + side_by_side(criterion_panel(summary) + fit_table(view)) +
           "</figure>" + state.residuals(view);
    state.full = used + body.size() > room_for_pictures;
  }
  if (state.full) {
    body = side_by_side(fit_table(view) + paragraph("The page has no room for this column's pictures. Map it "
                                                    "with fewer others to see them."));
  }
  if (used < room_for_tables) {
    state.sections += section(column.name, body);
  } else {
    ++state.left_out;
  }
  return view.levels;
}

std::string MapReport::html(const RunRecord& run) const {
  const State& state = *state_;
  std::string body = state.frame.definitions() + state.sections;
  if (state.left_out > 0)
    body += paragraph(fmt::format("{} more columns are in summary.json.", state.left_out));
  if (!state.facts.empty()) body += section("The map", side_by_side(fact_table(state.facts)));
  const std::string subtitle = fmt::format("A thin plate histospline over {} regions.",
                                           format_number(static_cast<double>(state.names.size())));
  return page(state.title, subtitle, body, run);
}

}  // namespace lamina::report
