#include <dlfcn.h>

#include <array>
#include <filesystem>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/loaded_function.hpp"
#include "kernels/cpu/threads.hpp"

namespace lamina::kernels {

std::string blas_description() {
  const BlasThreads first_use(1);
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
