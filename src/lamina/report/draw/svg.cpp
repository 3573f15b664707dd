#include "lamina/report/draw/svg.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/report/draw/text.hpp"

namespace lamina::report {

std::string svg_drawing(double width, double height, std::string_view description, std::string_view html,
                        std::string_view css_class) {
  return fmt::format(R"(<svg class="{}" viewBox="0 0 {:.0f} {:.0f}" role="img" aria-label="{}">{}</svg>)",
                     css_class, width, height, escape(description), html);
}

std::string svg_text(Point baseline, std::string_view text, std::string_view anchor,
                     std::string_view attributes) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" {}>{}</text>)", baseline.x, baseline.y,
                     anchor, attributes, escape(text));
}

std::string svg_line(Point from, Point to, std::string_view colour, std::string_view attributes) {
  return fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="{}" {}/>)", from.x, from.y, to.x, to.y,
                     escape(colour), attributes);
}

std::string svg_path_data(std::span<const Point> points) {
  std::string data;
  for (const Point& point : points) {
    data += fmt::format("{}{:.1f} {:.1f}", data.empty() ? 'M' : ' ', point.x, point.y);
  }
  return data;
}

double text_width(std::string_view text) {
  const auto starts_character = [](unsigned char c) { return (c & 0xC0U) != 0x80U; };
  return 0.56 * static_cast<double>(std::ranges::count_if(text, starts_character));
}

bool LabelSpace::claim(Point centre, double width, double height) {
  const Box box{centre.x - width / 2, centre.y - height / 2, centre.x + width / 2, centre.y + height / 2};
  if (box.left < 0 || box.bottom < 0 || box.right > width_ || box.top > height_) return false;
  const auto overlaps = [&](const Box& other) {
    return box.left < other.right && other.left < box.right && box.bottom < other.top &&
           other.bottom < box.top;
  };
  if (std::ranges::any_of(taken_, overlaps)) return false;
  taken_.push_back(box);
  return true;
}

std::string LabelSpace::label_beside(Point point, std::string_view text, double font_size) {
  const double width = text_width(text) * font_size;
  const double across = width / 2 + 0.6 * font_size;
  const double down = 1.1 * font_size;
  for (const Point offset : {Point{across, 0}, Point{-across, 0}, Point{0, -down}, Point{0, down}}) {
    const Point centre{point.x + offset.x, point.y + offset.y};
    if (!claim(centre, width, font_size)) continue;
    return svg_text({centre.x, centre.y + 0.35 * font_size}, text, "middle",
                    fmt::format(R"(class="halo" font-size="{:.1f}")", font_size));
  }
  return "";
}

}  // namespace lamina::report
