#include "lamina/geo/sampling/raster_excerpt.hpp"

#include <algorithm>
#include <array>

#include "lamina/core/division.hpp"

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

namespace {

void widen(PixelWindow& seen, const PixelWindow& more) {
  if (more.empty()) return;
  seen = seen.empty() ? more
                      : PixelWindow{std::min(seen.left, more.left), std::min(seen.top, more.top),
                                    std::max(seen.right, more.right), std::max(seen.bottom, more.bottom)};
}

}  // namespace

RasterExcerpt::RasterExcerpt(RasterSource& source) : whole_(source) {
  source.read = [read = whole_.read, seen = seen_](Index band, const PixelWindow& window) {
    widen(*seen, window);
    return read(band, window);
  };
}

std::optional<RasterSource> RasterExcerpt::copy(const Context& context, Index most_pixels) const {
  const std::array own{seen_->left, seen_->top, seen_->right, seen_->bottom};
  const std::vector<double> all =
      from_all(context, "the pixels read", std::vector<double>(own.begin(), own.end()));
  const std::vector<Index> sides(all.begin(), all.end());
  PixelWindow window;
  for (std::size_t k = 0; k < sides.size(); k += 4)
    widen(window, {sides[k], sides[k + 1], sides[k + 2], sides[k + 3]});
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
