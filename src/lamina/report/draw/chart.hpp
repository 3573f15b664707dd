#pragma once

#include <span>
#include <string>
#include <vector>

#include "lamina/geo/axis.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina::report {

struct ChartAxis {
  std::string label;
  /// Values that are not positive are then left out.
  bool logarithmic = false;
  /// If not empty, the axis covers this rather than the data, and what lies beyond is cut off.
  Range range;
};

struct SeriesStyle {
  /// A CSS colour.
  std::string colour = "#23629a";
  /// If not empty, the series is listed above the chart.
  std::string name;
  bool dashed = false;
};

/// An SVG chart. Series are drawn in the order in which they are added, without the points that are not
/// finite. Spans that go together must be of one size, or InputError is thrown.
class Chart {
 public:
  Chart(ChartAxis x, ChartAxis y);

  void add_line(std::span<const double> x, std::span<const double> y, const SeriesStyle& style = {});
  /// Points that would print on top of each other are drawn once, so any number takes bounded room.
  void add_points(std::span<const double> x, std::span<const double> y, const SeriesStyle& style = {});
  void add_band(std::span<const double> x, std::span<const double> lower, std::span<const double> upper,
                const SeriesStyle& style = {});
  /// A histogram, with one more edge than heights.
  void add_bars(std::span<const double> edges, std::span<const double> heights,
                const SeriesStyle& style = {});

  /// A ringed point, labelled where there is room.
  void add_marker(Point point, const std::string& label);
  /// A labelled line across the chart at this x, or at this y.
  void add_vertical(double x, const std::string& label);
  void add_horizontal(double y, const std::string& label);

  [[nodiscard]] std::string svg() const;

 private:
  enum class Shape { line, points, area, marker, vertical, horizontal };
  struct Series {
    Shape shape;
    std::vector<Point> points;
    SeriesStyle style;
  };
  class Canvas;

  void add(Shape shape, std::vector<Point> points, const SeriesStyle& style);

  ChartAxis x_;
  ChartAxis y_;
  Range x_seen_;
  Range y_seen_;
  std::vector<Series> series_;
};

}  // namespace lamina::report
