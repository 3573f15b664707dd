#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lamina/io/point_input.hpp"

// The units of a table's coordinates.
namespace lamina::cli {

enum class Standardize { no, variance, range };

/// SurfaceOptions::scales. Throws InputError for a constant coordinate.
[[nodiscard]] std::vector<double> coordinate_scales(const io::PointInput& input, Standardize standardize);

/// A warning for coordinates that go unscaled, if they look like degrees or like columns in unlike units.
[[nodiscard]] std::optional<std::string> doubt_about_units(const io::PointInput& input,
                                                           const io::PointRequest& request);

}  // namespace lamina::cli
