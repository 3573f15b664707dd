#include "kernels/backends.hpp"

#include "kernels/cpu/cpu_backend.hpp"
#ifdef LAMINA_HAVE_CUDA
#include "kernels/cuda/cuda_calls.hpp"
#endif
#ifdef LAMINA_HAVE_KOKKOS
#include "kernels/kokkos/kokkos_backend.hpp"
#endif

namespace lamina::kernels {

std::vector<BackendMaker> backend_makers([[maybe_unused]] NodeShare share) {
  std::vector<BackendMaker> makers{
      {"cpu", false, [](int threads) { return make_cpu_backend(threads); }}, {"cuda", true}, {"kokkos"}};
#ifdef LAMINA_HAVE_CUDA
  makers[1].make = [=](int /*threads*/) { return make_cuda_backend(real_cuda(), share); };
#endif
#ifdef LAMINA_HAVE_KOKKOS
  makers[2] = {"kokkos", kokkos_targets_a_device(), &make_kokkos_backend};
#endif
  return makers;
}

}  // namespace lamina::kernels
