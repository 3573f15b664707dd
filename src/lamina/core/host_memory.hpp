#pragma once

#include <optional>
#include <string>

#include "lamina/core/index.hpp"

namespace lamina {

inline constexpr Index blas_buffer_bytes = Index{128} << 20U;
/// What a thread maps and hardly touches: a buffer of the BLAS, a stack and an arena of malloc.
inline constexpr Index address_space_per_thread = blas_buffer_bytes + (Index{8 + 64} << 20U);

/// The least limit on the process's cgroup and its ancestors. `root` stands before /proc and /sys.
[[nodiscard]] std::optional<Index> cgroup_memory_limit(const std::string& root = "");

/// The lesser of the machine's memory and the cgroup's limit.
[[nodiscard]] Index node_memory();

/// The lesser of that and what the address-space limit leaves beside the libraries and that many threads.
[[nodiscard]] Index host_memory_limit(int threads = 1);

/// The memory of its own that the process holds now.
[[nodiscard]] Index resident_bytes();

/// At least resident_bytes(), and far quicker to find.
[[nodiscard]] Index peak_resident_bytes();

/// A size as people read it, such as "1.5 GiB".
[[nodiscard]] std::string format_bytes(double bytes);

}  // namespace lamina
