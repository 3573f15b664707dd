#include "lamina/geo/sampling/nodata_watch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"

namespace lamina {
namespace {

/// The ends of the integer types, also as floats round them, and rows of nines.
constexpr std::array raster_codes{
    255.0,        9999.0, 32767.0, 65535.0,  99999.0,  999999.0, 2147483647.0, 2147483648.0,  4294967295.0,
    4294967296.0, -999.0, -9999.0, -32767.0, -32768.0, -99999.0, -999999.0,    -2147483647.0, -2147483648.0};
constexpr double least_certain_code = 2e9;
constexpr double largest_measure = 9e18;
/// How many times the size of every other value a doubtful code must be.
constexpr double code_distance = 1.5;

std::pair<Index, Index> row_and_column(const PixelWindow& window, Index position) {
  const Index width = window.right - window.left;
  return {window.top + position / width, window.left + position % width};
}

std::string describe_pixel(const RasterSource& source, Index band, std::pair<Index, Index> place,
                           double value) {
  return fmt::format("{}: {}row {}, column {} holds {}", source.name,
                     source.bands.size() > 1 ? fmt::format("band {}, ", band + 1) : "", place.first + 1,
                     place.second + 1, value);
}

}  // namespace

void refuse_pixel(const RasterView& raster, const CellPixels& under, Index band, Index position,
                  std::string_view reason, std::string_view remedy) {
  throw InputError(fmt::format("{}, and {}; {}",
                               describe_pixel(raster.source(), band, row_and_column(under.window, position),
                                              under.bands[band][position]),
                               reason, remedy));
}

double NodataWatch::stored(double value) const {
  const std::vector<BandScaling>& scalings = raster_->source().scalings;
  return band_ < std::ssize(scalings) ? (value - scalings[band_].offset) / scalings[band_].scale : value;
}

void NodataWatch::see_extreme(const CellPixels& under, Index position) {
  const double value = under.bands[band_][position];
  const auto* const code = std::ranges::find_if(
      raster_codes, [raw = stored(value)](double known) { return std::abs(raw - known) < 1e-5; });
  const bool is_code = code != raster_codes.end();
  if (std::abs(value) > largest_measure || (is_code && std::abs(*code) > least_certain_code))
    refuse_pixel(*raster_, under, band_, position, "that is likely a nodata code", declare_nodata);
  if (is_code) {
    note(*code, row_and_column(under.window, position));
  } else {
    low_ = std::min(low_, value);
    high_ = std::max(high_, value);
  }
}

void NodataWatch::add(const NodataWatch& other) {
  low_ = std::min(low_, other.low_);
  high_ = std::max(high_, other.high_);
  for (const auto& [code, place] : other.codes_) note(code, place);
}

void NodataWatch::note(double code, std::pair<Index, Index> place) {
  auto& first = codes_.try_emplace(code, place).first->second;
  first = std::min(first, place);
}

void NodataWatch::warn(const Context& context) {
  low_ = least_of_all(context, "the least pixel", low_);
  high_ = greatest_of_all(context, "the greatest pixel", high_);
  std::vector<double> seen;
  for (const auto& [code, place] : codes_)
    seen.insert(seen.end(), {code, static_cast<double>(place.first), static_cast<double>(place.second)});
  seen = from_all(context, "the nodata codes", std::move(seen));
  for (std::size_t k = 0; k < seen.size(); k += 3)
    note(seen[k], {static_cast<Index>(seen[k + 1]), static_cast<Index>(seen[k + 2])});

  const auto [least, most] =
      std::minmax({0.0, low_ <= high_ ? stored(low_) : 0, low_ <= high_ ? stored(high_) : 0});
  for (const auto& [code, place] : codes_) {
    // A mask is often 0 and 255.
    if ((code >= code_distance * least && code <= code_distance * most) || (code == 255 && most == 0))
      continue;
    raster_->warn(fmt::format(
        "{}, which is far from the other values and likely a nodata code, but is used as a number; {}",
        describe_pixel(raster_->source(), band_, place, code), declare_nodata));
  }
}

}  // namespace lamina
