#include "kernels/cpu/cpu_backend.hpp"

#include <algorithm>

#include "kernels/cpu/items.hpp"
#include "kernels/cpu/threads.hpp"

namespace lamina::kernels {
namespace {

auto item_runner([[maybe_unused]] Vectors vectors) {
#ifdef __x86_64__
  if (vectors == Vectors::avx512) return &run_items_avx512;
  if (vectors == Vectors::avx2) return &run_items_avx2;
#endif
  return &run_items_baseline;
}

class CpuBackend final : public Backend {
 public:
  CpuBackend(int threads, Vectors vectors)
      : threads_(threads), run_items_(item_runner(vectors)), dense_(make_lapack_algebra(threads)) {}

  [[nodiscard]] std::string name() const override { return "cpu"; }
  [[nodiscard]] std::string device() const override {
    return std::to_string(threads_) + (threads_ == 1 ? " thread" : " threads");
  }
  [[nodiscard]] MemoryHandle memory() const override { return host_memory(); }
  [[nodiscard]] const DenseAlgebra& dense() const override { return *dense_; }

  void launch(const Kernel& kernel, Index count) const override {
    // Items differ in cost, so each thread takes many short runs of them.
    constexpr Index runs_per_thread = 64;
    const Index grain = std::visit([](const auto& arguments) { return arguments.grain; }, kernel.arguments);
    const Index length = std::max(grain, count / (runs_per_thread * threads_));
    parallel_for(threads_, (count + length - 1) / length,
                 [&](Index run) { run_items_(kernel, run * length, std::min(count, (run + 1) * length)); });
  }

 private:
  int threads_;
  decltype(&run_items_baseline) run_items_;
  std::shared_ptr<const DenseAlgebra> dense_;
};

}  // namespace

std::shared_ptr<const Backend> make_cpu_backend(int threads, Vectors vectors) {
  return std::make_shared<CpuBackend>(threads, vectors);
}

}  // namespace lamina::kernels
