#include "kernels/kokkos/kokkos_backend.hpp"

#include <fmt/core.h>

#include <Kokkos_Core.hpp>
#include <string>
#include <type_traits>

#include "kernels/bodies/dispatch.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/kokkos/kokkos_runtime.hpp"
#if defined(KOKKOS_ENABLE_CUDA) && defined(LAMINA_HAVE_CUDA)
#include "kernels/cuda/cuda_calls.hpp"
#endif

namespace lamina::kernels {
namespace {

using ExecutionSpace = Kokkos::DefaultExecutionSpace;

/// An item for each thread. Several lanes would need shuffles, which Kokkos does not offer in every space.
template <class KernelBody>
struct KokkosItem {
  KernelBody body;

  KOKKOS_INLINE_FUNCTION void operator()(Index item) const {
    double scratch[KernelBody::scratch];
    body.template run_item<SingleLane>(item, scratch);
  }
};

struct RangeLauncher {
  Index count;

  template <class KernelBody>
  void operator()(KernelBody body) const {
    // Items differ in cost.
    using Range =
        Kokkos::RangePolicy<ExecutionSpace, Kokkos::IndexType<Index>, Kokkos::Schedule<Kokkos::Dynamic>>;
    const std::string label = std::string("lamina::") + KernelBody::label;
    with_kokkos(label, [&] { Kokkos::parallel_for(label, Range(0, count), KokkosItem<KernelBody>{body}); });
  }
};

std::shared_ptr<const DenseAlgebra> algebra_beside_kokkos([[maybe_unused]] int threads) {
#if defined(KOKKOS_ENABLE_CUDA) && defined(LAMINA_HAVE_CUDA)
  return make_cuda_algebra(real_cuda(), ExecutionSpace().cuda_device(), kokkos_memory());
#else
  return make_lapack_algebra(threads);
#endif
}

class KokkosBackend final : public Backend {
 public:
  explicit KokkosBackend(int threads) : memory_(kokkos_memory()), dense_(algebra_beside_kokkos(threads)) {}

  [[nodiscard]] std::string name() const override { return "kokkos"; }
  [[nodiscard]] std::string device() const override {
    return fmt::format("Kokkos {}.{}.{}, {} space", KOKKOS_VERSION / 10000, KOKKOS_VERSION / 100 % 100,
                       KOKKOS_VERSION % 100, ExecutionSpace::name());
  }
  [[nodiscard]] MemoryHandle memory() const override { return memory_; }
  [[nodiscard]] const DenseAlgebra& dense() const override { return *dense_; }

  void launch(const Kernel& kernel, Index count) const override {
    if (count > 0) dispatch(kernel, RangeLauncher{count});
  }

 private:
  MemoryHandle memory_;
  std::shared_ptr<const DenseAlgebra> dense_;
};

}  // namespace

std::shared_ptr<const Backend> make_kokkos_backend(int threads) {
  start_kokkos();
  return std::make_shared<KokkosBackend>(threads);
}

bool kokkos_targets_a_device() {
  return !std::is_same_v<ExecutionSpace, Kokkos::DefaultHostExecutionSpace>;
}

}  // namespace lamina::kernels
