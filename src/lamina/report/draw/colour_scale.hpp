#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "lamina/geo/axis.hpp"
#include "lamina/report/draw/image.hpp"

namespace lamina::report {

struct LegendOptions {
  std::string title;
  /// The values that the pictures show. An end of the bar is pointed where they pass it.
  Range shown;
  /// Contour levels, which are ruled across the bar.
  std::span<const double> levels;
  /// Whether any region is grey.
  bool missing = false;
};

/// Turns values into colours whose lightness changes evenly along an axis. Outliers do not stretch the axis:
/// values past an end take that end's own colour.
class ColourScale {
 public:
  /// The positions in palette() of no colour at all, and of the grey for NaN.
  static constexpr std::uint8_t transparent = 0;
  static constexpr std::uint8_t missing = 1;

  /// From light to dark, and logarithmic if the values are skewed over orders of magnitude. If none of them
  /// is negative, what is negative stands out in a colour of its own.
  [[nodiscard]] static ColourScale sequential(std::span<const double> values,
                                              bool always_logarithmic = false);
  /// From blue to red through white at 1, with a ratio and its inverse equally strong.
  [[nodiscard]] static ColourScale ratios(std::span<const double> values);
  /// From blue to red through white at 0.
  [[nodiscard]] static ColourScale differences(std::span<const double> values);
  /// From blue at 0 to red at 1.
  [[nodiscard]] static ColourScale probabilities();

  [[nodiscard]] const Axis& axis() const { return axis_; }
  [[nodiscard]] const std::vector<Colour>& palette() const { return palette_; }
  /// The position of a value's colour in palette().
  [[nodiscard]] std::uint8_t index(double value) const;
  /// The colour at a position in palette(), for CSS.
  [[nodiscard]] std::string css(std::uint8_t position) const;
  /// Whether white shows better than black on a value's colour.
  [[nodiscard]] bool is_dark(double value) const;

  /// The legend, as SVG.
  [[nodiscard]] std::string legend(const LegendOptions& options) const;

 private:
  static constexpr std::uint8_t negative = 2;
  static constexpr std::uint8_t under = 3;
  static constexpr std::uint8_t over = 255;

  ColourScale(Axis axis, bool diverging, bool marks_negative);

  Axis axis_;
  /// Values below this are marked as negative.
  double negative_below_;
  std::vector<Colour> palette_;
};

}  // namespace lamina::report
