#pragma once

// Internal: finds the codes for no data that a raster uses without declaring them.

#include <cmath>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "lamina/geo/sampling/cell_pixels.hpp"

namespace lamina {

inline constexpr std::string_view declare_nodata =
    "if that stands for no data, declare it, as with gdal_translate -a_nodata";

/// Throws an InputError that names the pixel at `position` in the window, and its value.
[[noreturn]] void refuse_pixel(const RasterView& raster, const CellPixels& under, Index band, Index position,
                               std::string_view reason, std::string_view remedy);

/// Watches the pixels of one band. It refuses codes that nothing measures, such as 3.4e38, and warns of those
/// that might be real, such as 65535, where they lie far from all else.
class NodataWatch {
 public:
  /// The raster must outlive it.
  NodataWatch(const RasterView& raster, Index band) : raster_(&raster), band_(band) {}

  /// For a pixel that has data.
  void see(const CellPixels& under, Index position) {
    const double value = under.bands[band_][position];
    if (value < low_ || value > high_) see_extreme(under, position);
  }
  /// Takes in what another has seen. The order makes no difference.
  void add(const NodataWatch& other);
  /// Of what all the ranks that divide the nodes have seen.
  void warn(const Context& context);

 private:
  void see_extreme(const CellPixels& under, Index position);
  void note(double code, std::pair<Index, Index> place);
  /// A value as the file has it, before its scale and offset.
  [[nodiscard]] double stored(double value) const;

  const RasterView* raster_;
  Index band_;
  /// Of the values that are no code.
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
  /// The first row and column of each code.
  std::map<double, std::pair<Index, Index>> codes_;
};

}  // namespace lamina
