#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lamina/workflows/fit.hpp"

// The units of a table's coordinates.
namespace lamina {

/// SurfaceOptions::scales. Throws InputError for a constant coordinate.
[[nodiscard]] std::vector<double> coordinate_scales(const PointInput& input, Standardize standardize);

/// A warning for coordinates that go unscaled, if they look like degrees or like columns in unlike units.
[[nodiscard]] std::optional<std::string> doubt_about_units(const PointInput& input,
                                                           const FitOptions& request);

}  // namespace lamina
