#include <dlfcn.h>

#include <array>
#include <filesystem>

#include "kernels/cpu/cpu_backend.hpp"

namespace lamina::kernels {
namespace {

template <class Function>
Function* loaded_function(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

}  // namespace

std::string blas_description() {
  if (auto* config = loaded_function<const char*()>("openblas_get_config")) return config();
  if (auto* version = loaded_function<void(char*, int)>("MKL_Get_Version_String")) {
    std::array<char, 256> text{};
    version(text.data(), static_cast<int>(text.size()) - 1);
    return text.data();
  }
  if (auto* version = loaded_function<const char*()>("bli_info_get_version_str")) {
    return std::string("BLIS ") + version();
  }
  Dl_info library{};
  const void* product = dlsym(RTLD_DEFAULT, "dgemm_");
  if (product == nullptr || dladdr(product, &library) == 0) return "linked statically";
  // The name that was loaded is often a link, whose target tells the vendor.
  std::error_code error;
  const std::filesystem::path target = std::filesystem::canonical(library.dli_fname, error);
  return error ? library.dli_fname : target.string();
}

}  // namespace lamina::kernels
