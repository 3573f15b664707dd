#pragma once

#include <string>

#include "lamina/core/index.hpp"

namespace lamina {

/// The least of the machine's memory, the limits of the process's cgroups, and its address-space limit.
[[nodiscard]] Index host_memory_limit();

/// The memory of its own that the process holds now.
[[nodiscard]] Index resident_bytes();

/// A size as people read it, such as "1.5 GiB".
[[nodiscard]] std::string format_bytes(double bytes);

}  // namespace lamina
