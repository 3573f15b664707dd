#include "lamina/report/draw/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/report/draw/svg.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

constexpr double chart_width = 520;
constexpr double chart_height = 340;
constexpr double plot_right = 508;
constexpr double plot_bottom = 294;
constexpr const char* marker_colour = "#c2452d";

std::vector<Point> paired(std::span<const double> x, std::span<const double> y) {
  if (x.size() != y.size()) throw InputError("a chart's series has unequal numbers of x and y values");
  std::vector<Point> points(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) points[i] = {x[i], y[i]};
  return points;
}

bool can_show(const ChartAxis& axis, double value) {
  return std::isfinite(value) && (!axis.logarithmic || value > 0);
}

Axis axis_for(const ChartAxis& axis, const Range& seen) {
  return Axis::over(axis.range.empty() ? seen : axis.range, axis.logarithmic, 6, 0.04);
}

std::string tick_label(const Axis& axis, double tick) {
  // Over so many decades every tick is a power of ten.
  if (!axis.logarithmic || axis.high < 1e5 * axis.low) return format_tick(tick);
  return format_power_of_ten(static_cast<int>(std::lround(std::log10(tick))));
}

double widest_tick(const Axis& axis) {
  double width = 0;
  for (const double tick : axis.ticks) width = std::max(width, 13 * text_width(tick_label(axis, tick)));
  return width;
}

}  // namespace

/// The plotting area, and how each shape is drawn on it.
class Chart::Canvas {
 public:
  Canvas(Axis x, Axis y, bool has_key)
      : x_(std::move(x)), y_(std::move(y)), left_(32 + widest_tick(y_)), top_(has_key ? 26 : 8) {}

  [[nodiscard]] std::string frame(const std::string& x_label, const std::string& y_label) const {
    std::string svg;
    LabelSpace room(chart_width + 10, chart_height);
    for (const double tick : x_.ticks) {
      const double x = place({tick, y_.low}).x;
      const std::string text = tick_label(x_, tick);
      svg += svg_line({x, top_}, {x, plot_bottom}, "#eceff1");
      if (room.claim({x, plot_bottom}, 13 * text_width(text) + 6, 1)) {
        svg += svg_text({x, plot_bottom + 18}, text, "middle");
      }
    }
    for (const double tick : y_.ticks) {
      const double y = place({x_.low, tick}).y;
      svg += svg_line({left_, y}, {plot_right, y}, "#eceff1");
      svg += svg_text({left_ - 7, y + 4.5}, tick_label(y_, tick), "end");
    }
    svg += fmt::format(R"(<path d="M{:.1f} {}V{}H{}" fill="none" stroke="#58636d"/>)", left_, top_,
                       plot_bottom, plot_right);
    svg += svg_text({(left_ + plot_right) / 2, chart_height - 6}, shorten(x_label, 60), "middle");
    return svg + svg_text({-(top_ + plot_bottom) / 2, 12}, shorten(y_label, 42), "middle",
                          "transform=\"rotate(-90)\"");
  }

  /// A nested drawing cuts off what lies outside the plotting area.
  [[nodiscard]] std::string cut_off(const std::string& svg) const {
    return fmt::format(R"(<svg x="{0:.1f}" y="{1}" width="{2:.1f}" height="{3}" )"
                       R"(viewBox="{0:.1f} {1} {2:.1f} {3}">{4}</svg>)",
                       left_, top_, plot_right - left_, plot_bottom - top_, svg);
  }

  [[nodiscard]] std::string draw(const Series& series) {
    std::vector<Point> at = series.points;
    for (Point& point : at) point = place(point);
    const std::string colour = escape(series.style.colour);
    const std::string& name = series.style.name;
    switch (series.shape) {
      case Shape::line:
        return fmt::format(R"(<path d="{}" fill="none" stroke="{}" stroke-linejoin="round" {}/>)",
                           svg_path_data(at), colour,
                           series.style.dashed ? R"(stroke-dasharray="5 4")" : R"(stroke-width="2")");
      case Shape::area:
        return fmt::format(R"(<path d="{}z" fill="{}" opacity=".25"/>)", svg_path_data(at), colour);
      case Shape::points:
        return dots(at, colour);
      case Shape::marker:
        return fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="4.5" fill="none" stroke="{}" )"
                           R"(stroke-width="1.6"/>)",
                           at[0].x, at[0].y, colour) +
               label(at[0], name);
      case Shape::vertical:
        return svg_line({at[0].x, top_}, {at[0].x, plot_bottom}, colour, R"(stroke-dasharray="4 4")") +
               label({at[0].x, top_ + 12}, name);
      case Shape::horizontal:
        return svg_line({left_, at[0].y}, {plot_right, at[0].y}, colour, R"(stroke-dasharray="4 4")") +
               label({plot_right, at[0].y - 10}, name);
    }
    return "";
  }

  /// The next entry in the row of names above the chart.
  [[nodiscard]] std::string key(const Series& series) {
    const double x = left_ + key_width_;
    key_width_ += 40 + 13 * text_width(series.style.name);
    const char* look = series.shape == Shape::area     ? R"(stroke-width="10" opacity=".25")"
                       : series.shape == Shape::points ? R"(stroke-width="6" stroke-linecap="round" )"
                                                         R"(stroke-dasharray="0 30" stroke-dashoffset="-9")"
                       : series.style.dashed           ? R"(stroke-dasharray="5 4")"
                                                       : R"(stroke-width="2")";
    return svg_line({x, 10}, {x + 18, 10}, series.style.colour, look) +
           svg_text({x + 24, 14.5}, series.style.name, "start");
  }

 private:
  [[nodiscard]] Point place(Point value) const {
    const auto near = [](double position) { return std::clamp(position, -100.0, 100.0); };
    return {std::lerp(left_, plot_right, near(x_.position(value.x))),
            std::lerp(plot_bottom, top_, near(y_.position(value.y)))};
  }

  [[nodiscard]] std::string label(Point at, const std::string& text) {
    // The space's origin is that of the plotting area, so that no label is cut off.
    return fmt::format("<g transform=\"translate({:.1f} {})\">{}</g>", left_, top_,
                       labels_.label_beside({at.x - left_, at.y - top_}, text, 12.5));
  }

  [[nodiscard]] static std::string dots(std::span<const Point> points, const std::string& colour) {
    const double radius = points.size() > 1000 ? 1.6 : 2.8;
    const double pitch = points.size() > 5000 ? 3 : 1;
    const auto columns = static_cast<std::size_t>(chart_width);
    std::vector<bool> drawn(columns * static_cast<std::size_t>(chart_height));
    std::string svg = fmt::format(R"(<g fill="{}" fill-opacity=".55">)", colour);
    for (const Point& p : points) {
      if (p.x < 0 || p.y < 0 || p.x >= chart_width || p.y >= chart_height) continue;
      const auto spot =
          static_cast<std::size_t>(p.y / pitch) * columns + static_cast<std::size_t>(p.x / pitch);
      if (drawn[spot]) continue;
      drawn[spot] = true;
      svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"/>)", p.x, p.y, radius);
    }
    return svg + "</g>";
  }

  Axis x_;
  Axis y_;
  double left_;
  double top_;
  double key_width_ = 0;
  LabelSpace labels_{plot_right - left_, plot_bottom - top_};
};

Chart::Chart(ChartAxis x, ChartAxis y) : x_(std::move(x)), y_(std::move(y)) {}

void Chart::add(Shape shape, std::vector<Point> points, const SeriesStyle& style) {
  // An area that reaches zero runs off the foot of a logarithmic axis.
  std::erase_if(points, [&](const Point& point) {
    return !can_show(x_, point.x) || !(shape == Shape::area ? std::isfinite(point.y) : can_show(y_, point.y));
  });
  if (points.empty()) return;
  for (const Point& point : points) {
    if (shape != Shape::horizontal) x_seen_.include(point.x);
    if (shape != Shape::vertical && can_show(y_, point.y)) y_seen_.include(point.y);
  }
  series_.push_back({shape, std::move(points), style});
}

void Chart::add_line(std::span<const double> x, std::span<const double> y, const SeriesStyle& style) {
  add(Shape::line, paired(x, y), style);
}

void Chart::add_points(std::span<const double> x, std::span<const double> y, const SeriesStyle& style) {
  add(Shape::points, paired(x, y), style);
}

void Chart::add_band(std::span<const double> x, std::span<const double> lower, std::span<const double> upper,
                     const SeriesStyle& style) {
  std::vector<Point> outline = paired(x, lower);
  const std::vector<Point> back = paired(x, upper);
  outline.insert(outline.end(), back.rbegin(), back.rend());
  add(Shape::area, std::move(outline), style);
}

void Chart::add_bars(std::span<const double> edges, std::span<const double> heights,
                     const SeriesStyle& style) {
  if (edges.size() != heights.size() + 1) throw InputError("a chart's bars need one more edge than heights");
  std::vector<Point> outline;
  for (std::size_t i = 0; i < heights.size(); ++i) {
    const double gap = 0.03 * (edges[i + 1] - edges[i]);
    const double left = edges[i] + gap;
    const double right = edges[i + 1] - gap;
    outline.insert(outline.end(), {{left, 0}, {left, heights[i]}, {right, heights[i]}, {right, 0}});
  }
  add(Shape::area, std::move(outline), style);
}

void Chart::add_marker(Point point, const std::string& label) {
  add(Shape::marker, {point}, {marker_colour, label});
}

void Chart::add_vertical(double x, const std::string& label) {
  add(Shape::vertical, {{x, 1}}, {marker_colour, label});
}

void Chart::add_horizontal(double y, const std::string& label) {
  add(Shape::horizontal, {{1, y}}, {marker_colour, label});
}

std::string Chart::svg() const {
  const auto in_key = [](const Series& series) {
    return series.shape < Shape::marker && !series.style.name.empty();
  };
  Canvas canvas(axis_for(x_, x_seen_), axis_for(y_, y_seen_), std::ranges::any_of(series_, in_key));
  std::string frame = canvas.frame(x_.label, y_.label);
  std::string shapes;
  for (const Series& series : series_) {
    shapes += canvas.draw(series);
    if (in_key(series)) frame += canvas.key(series);
  }
  return svg_drawing(chart_width, chart_height,
                     y_.label.empty() ? x_.label : y_.label + " against " + x_.label,
                     frame + canvas.cut_off(shapes));
}

}  // namespace lamina::report
