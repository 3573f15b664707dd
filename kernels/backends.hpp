#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/node_share.hpp"

namespace lamina::kernels {

/// The machine has no such device, as against one that fails.
class NoDeviceError : public BackendError {
 public:
  using BackendError::BackendError;
};

struct BackendMaker {
  std::string name;
  /// Whether it would run on a GPU.
  bool gpu = false;
  /// Empty if the back end is not built. Throws BackendError, saying why, if it cannot be used here.
  std::function<std::shared_ptr<const Backend>(int threads)> make;
};

/// cpu, cuda and kokkos.
[[nodiscard]] std::vector<BackendMaker> backend_makers(NodeShare share = {});

}  // namespace lamina::kernels
