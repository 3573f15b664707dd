#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/quadrature/region.hpp"

/// Parts of drawings, in the drawing's own units with y running down.
namespace lamina::report {

/// A drawing that scales to the width of its container; `description` is read out in its place.
[[nodiscard]] std::string svg_drawing(double width, double height, std::string_view description,
                                      std::string_view html, std::string_view css_class = "drawing");

/// `anchor` is "start", "middle" or "end"; `attributes` are markup.
[[nodiscard]] std::string svg_text(Point baseline, std::string_view text, std::string_view anchor,
                                   std::string_view attributes = "");

[[nodiscard]] std::string svg_line(Point from, Point to, std::string_view colour,
                                   std::string_view attributes = "");

/// Path data for a line through `points`.
[[nodiscard]] std::string svg_path_data(std::span<const Point> points);

/// About how wide text is set, at a font size of 1.
[[nodiscard]] double text_width(std::string_view text);

/// Keeps labels apart and within a drawing.
class LabelSpace {
 public:
  LabelSpace(double width, double height) : width_(width), height_(height) {}

  /// Takes the rectangle about `centre` and returns true, if it is free.
  bool claim(Point centre, double width, double height);

  /// A label in a free place next to `point`, or nothing if there is none.
  [[nodiscard]] std::string label_beside(Point point, std::string_view text, double font_size);

 private:
  double width_;
  double height_;
  std::vector<Box> taken_;
};

}  // namespace lamina::report
