#pragma once

#include <cstdint>

namespace lamina {

/// Every size, count and position.
using Index = std::int64_t;

}  // namespace lamina
