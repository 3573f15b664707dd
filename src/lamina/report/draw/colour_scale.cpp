#include "lamina/report/draw/colour_scale.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "lamina/report/draw/svg.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

/// Ottosson's Oklab space in polar form, with the hue in degrees.
Colour from_oklch(double lightness, double chroma, double hue) {
  const double a = chroma * std::cos(hue * std::numbers::pi / 180);
  const double b = chroma * std::sin(hue * std::numbers::pi / 180);
  const double l = std::pow(lightness + 0.3963377774 * a + 0.2158037573 * b, 3);
  const double m = std::pow(lightness - 0.1055613458 * a - 0.0638541728 * b, 3);
  const double s = std::pow(lightness - 0.0894841775 * a - 1.2914855480 * b, 3);
  const auto encode = [](double linear) {
    const double x = std::clamp(linear, 0.0, 1.0);
    const double encoded = x < 0.0031308 ? 12.92 * x : 1.055 * std::pow(x, 1 / 2.4) - 0.055;
    return static_cast<std::uint8_t>(std::lround(255 * encoded));
  };
  return {encode(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s),
          encode(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s),
          encode(-0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s)};
}

/// From pale yellow at 0 through green and blue to indigo at 1.
Colour sequential_colour(double t) {
  // The chroma dips about teal, where sRGB has least of it.
  const double chroma =
      0.06 + 0.06 * (1 - std::exp(-6 * t)) - 0.022 * std::exp(-25 * (t - 0.65) * (t - 0.65));
  return from_oklch(0.965 - 0.62 * t, chroma, 100 + 180 * t);
}

Colour diverging_colour(double t) {
  const double strength = std::abs(2 * t - 1);
  const double chroma = std::sin(1.85 * strength);
  return t < 0.5 ? from_oklch(0.975 - 0.52 * strength, 0.115 * chroma, 228 + 28 * strength)
                 : from_oklch(0.975 - 0.52 * strength, 0.16 * chroma, 62 - 40 * strength);
}

bool has_negative(std::span<const double> values) {
  return std::ranges::any_of(values, [](double value) { return value < 0; });
}

}  // namespace

ColourScale::ColourScale(Axis axis, bool diverging, bool marks_negative)
    : axis_(std::move(axis)),
      negative_below_(marks_negative ? -1e-9 * axis_.high : -std::numeric_limits<double>::infinity()),
      palette_(over + 1) {
  const auto colour = diverging ? diverging_colour : sequential_colour;
  palette_[transparent] = {255, 255, 255, 0};
  palette_[missing] = {178, 178, 178};
  palette_[negative] = {240, 200, 224};
  palette_[under] = colour(diverging ? -0.05 : -0.04);
  palette_[over] = colour(diverging ? 1.05 : 1.09);
  for (int i = under + 1; i < over; ++i) palette_[i] = colour((i - under - 1.0) / (over - under - 2));
}

ColourScale ColourScale::sequential(std::span<const double> values, bool always_logarithmic) {
  return {Axis::of_values(values, always_logarithmic), false, !has_negative(values)};
}

ColourScale ColourScale::ratios(std::span<const double> values) {
  return {Axis::of_ratios(values), true, !has_negative(values)};
}

ColourScale ColourScale::differences(std::span<const double> values) {
  return {Axis::of_differences(values), true, false};
}

ColourScale ColourScale::probabilities() {
  return {{0, 1, false, {0, 0.2, 0.5, 0.8, 1}}, true, false};
}

std::uint8_t ColourScale::index(double value) const {
  if (std::isnan(value)) return missing;
  if (value < negative_below_) return negative;
  const double position = axis_.position(value);
  if (position < -1e-9) return under;
  if (!(position <= 1 + 1e-9)) return over;
  return static_cast<std::uint8_t>(under + 1.5 + position * (over - under - 2));
}

bool ColourScale::is_dark(double value) const {
  const Colour colour = palette_[index(value)];
  return 0.3 * colour.red + 0.59 * colour.green + 0.11 * colour.blue < 105;
}

std::string ColourScale::css(std::uint8_t position) const {
  const Colour colour = palette_[position];
  return fmt::format("#{:02x}{:02x}{:02x}", colour.red, colour.green, colour.blue);
}

std::string ColourScale::legend(const LegendOptions& options) const {
  constexpr double width = 520;
  constexpr double left = 40;
  constexpr double right = 480;
  const auto place = [&](double value) { return std::lerp(left, right, axis_.position(value)); };
  std::string svg = svg_text({width / 2, 13}, shorten(options.title, 70), "middle", R"(font-weight="600")");

  std::vector<std::uint8_t> ramp;
  for (std::uint8_t i = under + 1; i < over; ++i) ramp.push_back(i);
  svg += fmt::format(R"(<image x="{}" y="22" width="{}" height="14" preserveAspectRatio="none" href="{}"/>)",
                     left, right - left, png_data_uri(ramp, std::ssize(ramp), palette_));
  const auto outlined = [](const std::string& data, const std::string& fill) {
    return fmt::format(R"(<path d="{}z" fill="{}" stroke="#58636d" stroke-width=".6"/>)", data, fill);
  };
  svg += outlined(fmt::format("M{} 22H{}v14H{}", left, right, left), "none");
  const std::uint8_t lowest = options.shown.empty() ? over : index(options.shown.low);
  if (lowest == under || (lowest == negative && axis_.low > 0)) {
    svg += outlined(fmt::format("M{} 22v14l-14-7", left), css(under));
  }
  if (!options.shown.empty() && index(options.shown.high) == over) {
    svg += outlined(fmt::format("M{} 22v14l14-7", right), css(over));
  }
  for (const double level : options.levels) {
    if (level <= axis_.low || level >= axis_.high) continue;
    svg += svg_line({place(level), 22}, {place(level), 36}, is_dark(level) ? "#fff" : "#1f262d");
  }
  LabelSpace room(width, 100);
  for (const double tick : axis_.ticks) {
    const std::string text = format_tick(tick);
    svg += svg_line({place(tick), 36}, {place(tick), 40}, "#58636d");
    if (room.claim({place(tick), 50}, 13 * text_width(text) + 4, 1)) {
      svg += svg_text({place(tick), 54}, text, "middle");
    }
  }

  std::vector<std::pair<std::uint8_t, std::string>> keys;
  if (lowest == negative) keys.emplace_back(negative, "below zero");
  if (options.missing) keys.emplace_back(missing, "not fitted");
  for (double x = width / 2 - 55 * static_cast<double>(keys.size()) + 14; const auto& [colour, text] : keys) {
    svg +=
        outlined(fmt::format("M{} 65h16v12h-16", x), css(colour)) + svg_text({x + 22, 75.5}, text, "start");
    x += 110;
  }
  return svg_drawing(width, keys.empty() ? 60 : 80, "Colour scale of " + options.title, svg, "legend");
}

}  // namespace lamina::report
