#include "kernels/kokkos/kokkos_backend.hpp"

#include <Kokkos_Core.hpp>
#include <string>
#include <type_traits>

#include "kernels/bodies/dispatch.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/kokkos/kokkos_runtime.hpp"
#if defined(KOKKOS_ENABLE_CUDA) && defined(LAMINA_HAVE_CUDA)
#include "kernels/cuda/cuda_calls.hpp"
#endif
#ifdef KOKKOS_ENABLE_CUDA
#include "kernels/cuda/teams.cuh"
#endif

// nvcc compiles this folder where Kokkos uses CUDA, and refuses some versions of fmt.
namespace lamina::kernels {
namespace {

using ExecutionSpace = Kokkos::DefaultExecutionSpace;

#ifdef KOKKOS_ENABLE_CUDA
using Teams = Kokkos::TeamPolicy<ExecutionSpace, Kokkos::LaunchBounds<threads_per_block, 4>>;

/// One of Kokkos's teams is a block, which holds several of lamina's.
template <class KernelBody>
struct KokkosBlock {
  static constexpr std::size_t bytes = sizeof(double) * teams_per_block * team_scratch<KernelBody>;
  KernelBody body;
  Index count;

  KOKKOS_INLINE_FUNCTION void operator()(const Teams::member_type& block) const {
    run_in_block(body, block.team_rank(), Index{block.league_rank()} * teams_per_block, count,
                 static_cast<double*>(block.team_scratch(0).get_shmem(std::size_t{bytes})));
  }
};

template <class KernelBody>
void run_items(const std::string& label, KernelBody body, Index count) {
  // No device has the memory for more blocks than an int counts.
  Teams teams(static_cast<int>((count + teams_per_block - 1) / teams_per_block), threads_per_block);
  Kokkos::parallel_for(label, teams.set_scratch_size(0, Kokkos::PerTeam(KokkosBlock<KernelBody>::bytes)),
                       KokkosBlock<KernelBody>{body, count});
}
#else
/// An item for each thread. Several lanes would need shuffles, which Kokkos does not offer in every space.
template <class KernelBody>
struct KokkosItem {
  KernelBody body;

  KOKKOS_INLINE_FUNCTION void operator()(Index item) const {
    double scratch[KernelBody::scratch];
    body.template run_item<SingleLane>(item, scratch);
  }
};

template <class KernelBody>
void run_items(const std::string& label, KernelBody body, Index count) {
  // Items differ in cost.
  using Range =
      Kokkos::RangePolicy<ExecutionSpace, Kokkos::IndexType<Index>, Kokkos::Schedule<Kokkos::Dynamic>>;
  Kokkos::parallel_for(label, Range(0, count), KokkosItem<KernelBody>{body});
}
#endif

struct KokkosLauncher {
  Index count;

  template <class KernelBody>
  void operator()(KernelBody body) const {
    const std::string label = std::string("lamina::") + KernelBody::label;
    with_kokkos(label, [&] { run_items(label, body, count); });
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
    return "Kokkos " + std::to_string(KOKKOS_VERSION / 10000) + "." +
           std::to_string(KOKKOS_VERSION / 100 % 100) + "." + std::to_string(KOKKOS_VERSION % 100) + ", " +
           ExecutionSpace::name() + " space";
  }
  [[nodiscard]] MemoryHandle memory() const override { return memory_; }
  [[nodiscard]] const DenseAlgebra& dense() const override { return *dense_; }

  void launch(const Kernel& kernel, Index count) const override {
    if (count > 0) dispatch(kernel, KokkosLauncher{count});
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
