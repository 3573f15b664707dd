#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/backends.hpp"
#include "lamina/core/context.hpp"

namespace lamina {

/// Throws InputError, saying which, if the back end is not built or has no device.
[[nodiscard]] std::shared_ptr<const kernels::Backend> named_backend(BackendKind kind, int threads,
                                                                    NodeShare share = {});

/// The first GPU back end that starts and agrees with the CPU on a small Gram matrix and its eigenvalues, or
/// null. A GPU that is there but fails adds a line to `warnings`.
[[nodiscard]] std::shared_ptr<const kernels::Backend> trusted_gpu(
    std::span<const kernels::BackendMaker> makers, int threads, std::vector<std::string>& warnings);

}  // namespace lamina
