#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "lamina/core/index.hpp"

namespace lamina::report {

/// A colour in sRGB.
struct Colour {
  std::uint8_t red = 0;
  std::uint8_t green = 0;
  std::uint8_t blue = 0;
  std::uint8_t alpha = 255;
};

/// A PNG as a `data:` URI. `pixels` are positions in `palette`, in rows of `width` from the top. Throws
/// OutputError.
[[nodiscard]] std::string png_data_uri(std::span<const std::uint8_t> pixels, Index width,
                                       std::span<const Colour> palette);

}  // namespace lamina::report
