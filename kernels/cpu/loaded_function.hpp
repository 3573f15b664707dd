#pragma once

#include <dlfcn.h>

namespace lamina::kernels {

/// The function of that name in any library that the process has loaded, or null.
template <class Function>
[[nodiscard]] Function* loaded_function(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

}  // namespace lamina::kernels
