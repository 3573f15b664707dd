#pragma once

// The names under which programs written for version 0.1 know these.

#include "lamina/geo/overlay.hpp"

namespace lamina::io {

using lamina::overlay;

}  // namespace lamina::io
