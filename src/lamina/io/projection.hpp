#pragma once

// The names under which programs written for version 0.1 know these.

#include "lamina/geo/projection.hpp"
#include "lamina/io/warnings.hpp"

namespace lamina::io {

using lamina::Projection;
using lamina::SourceSystem;
using lamina::WorkingSystem;

}  // namespace lamina::io
