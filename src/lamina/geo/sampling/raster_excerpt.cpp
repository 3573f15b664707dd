#include "lamina/geo/sampling/raster_excerpt.hpp"

#include <algorithm>

namespace lamina {

void hold_pixels(RasterSource& source, std::vector<double> values) {
  source.bands = {""};
  source.read = [all = std::make_shared<const std::vector<double>>(std::move(values)),
                 columns = source.columns](Index /*band*/, const PixelWindow& window) {
    std::vector<double> part;
    part.reserve(window.size());
    for (Index row = window.top; row < window.bottom; ++row) {
      const auto start = all->begin() + row * columns;
      part.insert(part.end(), start + window.left, start + window.right);
    }
    return part;
  };
}

RasterExcerpt::RasterExcerpt(RasterSource& source) : whole_(source) {
  source.read = [read = whole_.read, seen = seen_](Index band, const PixelWindow& window) {
    *seen = seen->empty()
                ? window
                : PixelWindow{std::min(seen->left, window.left), std::min(seen->top, window.top),
                              std::max(seen->right, window.right), std::max(seen->bottom, window.bottom)};
    return read(band, window);
  };
}

std::optional<RasterSource> RasterExcerpt::copy(Index most_pixels) const {
  const PixelWindow& window = *seen_;
  if (window.empty() || window.size() > most_pixels) return std::nullopt;
  RasterSource part{.name = whole_.name,
                    .columns = window.right - window.left,
                    .rows = window.bottom - window.top,
                    .transform = whole_.transform,
                    .system = whole_.system};
  std::array<double, 6>& t = part.transform;
  t[0] += t[1] * static_cast<double>(window.left) + t[2] * static_cast<double>(window.top);
  t[3] += t[4] * static_cast<double>(window.left) + t[5] * static_cast<double>(window.top);
  hold_pixels(part, whole_.read(0, window));
  return part;
}

}  // namespace lamina
