#include "lamina/report/fit_report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/report/column_figures.hpp"
#include "lamina/report/draw/chart.hpp"
#include "lamina/report/draw/site_map.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

/// Standard errors to each side of a 95% interval.
constexpr double interval_reach = 1.96;
/// Standard errors cost far more than values, so their map takes one for this many cells each way.
constexpr Index error_step = 5;
constexpr const char* datum_colour = "#58636d";

double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

Range range_along(const FitLayout& layout, std::size_t axis) {
  Range range;
  range.include(layout.coordinate(axis));
  return range;
}

/// The figures of one column. They hold the covariates at their means.
class PointFigures {
 public:
  PointFigures(const FitLayout& layout, std::string name, std::span<const double> observed, SurfaceFit fit)
      : layout_(layout), name_(std::move(name)), fit_(std::move(fit)), residuals_(observed, fit_.fitted()) {}

  [[nodiscard]] std::string table_of_fit() const {
    Facts facts;
    const std::vector<double> effects = fit_.covariate_effects();
    for (std::size_t k = 0; k < effects.size(); ++k) {
      facts.emplace_back("Effect of a unit of " + layout_.covariate_names[k], format_number(effects[k]));
    }
    return fit_table(fit_.summary(), residuals_, facts);
  }

  [[nodiscard]] std::string curve() const {
    return figure("<div class=\"wide\">" + slice(0) + "</div>",
                  "The data and the fitted curve." + describe_fit() + describe_band());
  }

  [[nodiscard]] std::string slices() const {
    std::string panels;
    for (std::size_t axis = 0; axis < layout_.coordinates.size(); ++axis) {
      panels += panel("Along " + layout_.coordinates[axis], slice(axis));
    }
    return figure(
        side_by_side(panels),
        "The fit along each coordinate, with the others at their means. Each dot is a residual added "
        "to the slice." +
            describe_fit() + describe_band());
  }

  [[nodiscard]] std::string maps(const Context& context, const SiteMap& map) const {
    const std::vector<double> data = adjusted();
    const Raster surface = map.sample(
        1, [&](const Functionals& at) { return fit_.evaluate(at, layout_.covariate_means(at.size())); });
    const ColourScale scale = ColourScale::sequential(data);
    Range shown = range_of(context, surface);
    const std::vector<double> levels = scale.axis().levels(shown);
    shown.include(data);
    const MapFrame& frame = map.frame();
    std::string html = figure(
        side_by_side(panel("Data", frame.dots(map.places(), data, scale, name_ + " by site")) +
                     panel("Fitted surface", frame.surface(surface, scale, levels, "Surface of " + name_))) +
            scale.legend({name_, shown, levels}),
        fmt::format("The data and the fitted surface near them, on one {}colour scale.{}{}{}",
                    scale.axis().logarithmic ? "logarithmic " : "", layout_.describe_axes(map.is_stretched()),
                    describe_fit(), describe_contours(levels)));
    if (!layout_.standard_errors) return html;
    const Raster errors = map.sample(error_step, [&](const Functionals& at) {
      return fit_.standard_errors(at, layout_.covariate_means(at.size()));
    });
    return html + standard_error_figure(frame, errors, name_);
  }

  [[nodiscard]] std::string residuals(const std::optional<SiteMap>& map) const {
    if (residuals_.is_matched()) return "";
    return figure(
        side_by_side(panel("Residuals", map ? residual_map(*map) : residual_chart()) +
                     agreement_panel(residuals_, layout_.name_of_row)),
        "Residuals of " + name_ +
            ", unweighted. Neighbours of one sign suggest detail that was smoothed away. The largest "
            "are ringed.");
  }

 private:
  /// The data as they would be with each covariate at its mean.
  [[nodiscard]] std::vector<double> adjusted() const {
    std::vector<double> data(residuals_.observed.begin(), residuals_.observed.end());
    const std::vector<double> effects = fit_.covariate_effects();
    for (std::size_t k = 0; k < effects.size(); ++k) {
      const double mean = mean_of(layout_.covariates[k]);
      for (std::size_t i = 0; i < data.size(); ++i) data[i] -= effects[k] * (layout_.covariates[k][i] - mean);
    }
    return data;
  }

  [[nodiscard]] std::string slice(std::size_t axis) const {
    const bool whole = fit_.dimension() == 1;
    const std::vector<double> along = layout_.steps_along(axis);
    const double step = (along.back() - along.front()) / static_cast<double>(along.size() - 1);
    const Functionals line = layout_.line_through_means(axis, along);
    const Covariates means = layout_.covariate_means(line.size());
    const std::vector<double> values = fit_.evaluate(line, means);

    const std::vector<double> x = layout_.coordinate(axis);
    std::vector<double> dots = whole ? adjusted() : residuals_.values;
    for (std::size_t i = 0; !whole && i < x.size(); ++i)
      dots[i] += values[std::lround((x[i] - along[0]) / step)];

    Chart chart({layout_.coordinates[axis]}, {name_});
    chart.add_points(x, dots, {datum_colour, whole ? "Data" : "Fit + residual"});
    if (layout_.standard_errors) {
      const std::vector<double> errors = fit_.standard_errors(line, means);
      const auto shifted = [&](double reach) {
        std::vector<double> edge = values;
        for (std::size_t i = 0; i < edge.size(); ++i) edge[i] += reach * errors[i];
        return edge;
      };
      chart.add_band(along, shifted(-interval_reach), shifted(interval_reach), {.name = "95% band"});
    }
    chart.add_line(along, values, {.name = "Fit"});
    return chart.svg();
  }

  [[nodiscard]] std::string residual_map(const SiteMap& map) const {
    std::vector<MapMarker> markers;
    markers.reserve(residuals_.largest.size());
    for (const Index i : residuals_.largest)
      markers.push_back({map.places()[i], shorten(layout_.name_of_row(i), 24)});
    const ColourScale scale = ColourScale::differences(residuals_.values);
    return map.frame().dots(map.places(), residuals_.values, scale, "Residuals by site", markers) +
           scale.legend({"Observed − fitted", residuals_.range});
  }

  [[nodiscard]] std::string residual_chart() const {
    const bool on_line = fit_.dimension() == 1;
    const std::span<const double> x = on_line ? layout_.sites : residuals_.fitted;
    Chart chart({on_line ? layout_.coordinates.front() : "Fitted"}, {"Observed − fitted"});
    chart.add_points(x, residuals_.values);
    chart.add_horizontal(0, "");
    for (const Index i : residuals_.largest) {
      chart.add_marker({x[i], residuals_.values[i]}, shorten(layout_.name_of_row(i), 24));
    }
    return chart.svg();
  }

  [[nodiscard]] std::string describe_fit() const {
    return fmt::format(
        " The fit has {} effective degrees of freedom.{}", format_number(fit_.summary().edf, 3),
        layout_.covariates.empty() ? "" : " Data and fit are adjusted to the mean of each covariate.");
  }

  [[nodiscard]] std::string describe_band() const {
    return layout_.standard_errors
               ? " The band is 1.96 standard errors to each side, and leaves out the noise "
                 "of a new observation."
               : "";
  }

  const FitLayout& layout_;
  std::string name_;
  SurfaceFit fit_;
  Residuals residuals_;
};

}  // namespace

std::vector<double> FitLayout::coordinate(std::size_t axis) const {
  std::vector<double> values(sites.size() / coordinates.size());
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = sites[i * coordinates.size() + axis];
  return values;
}

std::vector<double> FitLayout::steps_along(std::size_t axis) const {
  const Index steps = coordinates.size() == 1 ? 600 : 120;
  const Range range = range_along(*this, axis);
  const double step = (range.high - range.low) / static_cast<double>(steps);
  std::vector<double> along(steps + 1);
  for (Index i = 0; i <= steps; ++i) along[i] = range.low + step * static_cast<double>(i);
  return along;
}

Functionals FitLayout::line_through_means(std::size_t axis, std::span<const double> along) const {
  std::vector<double> point(coordinates.size());
  for (std::size_t k = 0; k < point.size(); ++k) point[k] = mean_of(coordinate(k));
  std::vector<double> line;
  for (const double x : along) {
    point[axis] = x;
    line.insert(line.end(), point.begin(), point.end());
  }
  return point_values(line, static_cast<int>(point.size()));
}

Covariates FitLayout::covariate_means(Index places) const {
  Covariates means;
  for (const std::vector<double>& column : covariates) means.emplace_back(places, mean_of(column));
  return means;
}

std::string FitLayout::describe_axes(bool stretched) const {
  if (metres_per_unit) return "";
  return fmt::format(" Across is {}, from {}, and up is {}, from {}{}.", coordinates[0],
                     format_range(range_along(*this, 0)), coordinates[1], format_range(range_along(*this, 1)),
                     stretched ? ", on another scale" : "");
}

struct FitReport::State {
  Context context;
  FitLayout layout;
  /// In the plane alone.
  std::optional<SiteMap> map;
  ColumnSections sections{map ? map->frame().definitions() : ""};

  [[nodiscard]] std::size_t rows() const { return layout.sites.size() / layout.coordinates.size(); }
};

FitReport::FitReport(const Context& context, FitLayout layout) {
  if (layout.coordinates.empty() || layout.sites.size() % layout.coordinates.size() != 0 ||
      layout.covariate_names.size() != layout.covariates.size()) {
    throw InputError("a report needs a name for each coordinate and each covariate");
  }
  if (!layout.name_of_row) layout.name_of_row = [](Index row) { return fmt::format("row {}", row + 1); };
  std::optional<SiteMap> map;
  if (layout.coordinates.size() == 2) map.emplace(context, layout.sites, layout.metres_per_unit);
  state_ = std::make_unique<State>(State{context, std::move(layout), std::move(map)});
}

FitReport::~FitReport() = default;

void FitReport::add_fit(const std::string& name, std::span<const double> observed, const SurfaceFit& fit) {
  State& state = *state_;
  if (observed.size() != state.rows() || fit.fitted().size() != state.rows() ||
      fit.dimension() != std::ssize(state.layout.coordinates) ||
      fit.covariate_effects().size() != state.layout.covariates.size()) {
    throw InputError("a report needs a value of " + name + " at each of its sites, and a fit to those");
  }
  const PointFigures figures(state.layout, name, observed, fit);
  const std::string facts = figures.table_of_fit();
  state.sections.add(name, facts, [&] {
    const std::string picture = state.map              ? figures.maps(state.context, *state.map)
                                : fit.dimension() == 1 ? figures.curve()
                                                       : figures.slices();
    return picture + "<figure>" + side_by_side(criterion_panel(fit.summary()) + facts) + "</figure>" +
           figures.residuals(state.map);
  });
}

std::string FitReport::html(const RunRecord& run) const {
  const FitLayout& layout = state_->layout;
  std::string body = state_->sections.html();
  if (!layout.facts.empty()) body += section("The data", side_by_side(fact_table(layout.facts)));
  const std::size_t dimension = layout.coordinates.size();
  const std::string subtitle =
      fmt::format("A thin plate spline fitted to {} rows in {} dimension{}.",
                  format_number(static_cast<double>(state_->rows())), dimension, dimension == 1 ? "" : "s");
  return page(layout.title, subtitle, body, run);
}

}  // namespace lamina::report
