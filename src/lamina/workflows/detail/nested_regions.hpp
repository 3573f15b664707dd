#pragma once

#include <string>

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/map_input.hpp"

namespace lamina {

/// Warns of regions that contain others, as a state does that is listed among its counties. Returns the words
/// that name them, or nothing if there are none.
std::string warn_of_nesting(Job& job, const MapInput& input);

}  // namespace lamina
