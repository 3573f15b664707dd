#pragma once

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina {

/// The pixels with left <= column < right and top <= row < bottom.
struct PixelWindow {
  Index left = 0;
  Index top = 0;
  Index right = 0;
  Index bottom = 0;

  [[nodiscard]] bool empty() const { return right <= left || bottom <= top; }
  [[nodiscard]] Index size() const { return empty() ? 0 : (right - left) * (bottom - top); }
  [[nodiscard]] bool holds(Index column, Index row) const {
    return column >= left && column < right && row >= top && row < bottom;
  }
};

/// A band's value is its stored number times the scale, plus the offset.
struct BandScaling {
  double scale = 1;
  double offset = 0;
};

/// A raster that is read a window at a time, so that it need not fit in memory.
struct RasterSource {
  /// Names it in messages.
  std::string name;
  Index columns = 0;
  Index rows = 0;
  /// As GDAL has it: the corner of pixel (column, row) is at x = t[0] + t[1] column + t[2] row, and
  /// y = t[3] + t[4] column + t[5] row.
  std::array<double, 6> transform{0, 1, 0, 0, 0, -1};
  /// WKT, or an authority's code; empty if it states none.
  std::string system;
  /// A description of each band, which may be empty.
  std::vector<std::string> bands{""};
  /// The values of a band, from 0, in a window: row by row, with NaN for no data. One thread calls it at a
  /// time.
  std::function<std::vector<double>(Index band, const PixelWindow& window)> read;
  /// What `read` applies to each band; may be empty.
  std::vector<BandScaling> scalings;
  /// What shows that it holds classes rather than amounts, such as "a colour table"; empty if nothing does.
  std::string sign_of_classes;
  /// If set, all the warnings that opening and reading it have drawn so far. It is never called during a
  /// read.
  std::function<std::vector<std::string>()> warnings;
};

}  // namespace lamina
