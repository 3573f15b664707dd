#include <algorithm>
#include <numeric>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/kernel.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/benchmarks/maps.hpp"
#include "tests/support/generated_data.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/sparse_steps.hpp"

// What a GPU could take over, found with a back end that counts. Everything runs on one thread.
namespace lamina::benchmarks {
namespace {

using kernels::ConstMatrixView;
using kernels::MatrixView;

struct DeviceTally {
  /// In kernels, in those of them that have few threads, in the sparse library, and in copies.
  double kernel_seconds = 0;
  double small_seconds = 0;
  double library_seconds = 0;
  double copy_seconds = 0;
  double launches = 0;
  double allocations = 0;
  double bytes = 0;
  /// The last two so far, at each product with the near entries.
  std::vector<double> allocations_by_step;
  std::vector<double> bytes_by_step;
};

/// The CPU, posing as a device with memory and a sparse library of its own.
class CountingDevice final : public kernels::Backend,
                             public kernels::Memory,
                             public kernels::DenseAlgebra,
                             public kernels::SparseAlgebra,
                             public std::enable_shared_from_this<CountingDevice> {
 public:
  [[nodiscard]] std::string name() const override { return "counting"; }
  [[nodiscard]] std::string device() const override { return name(); }
  [[nodiscard]] kernels::MemoryHandle memory() const override { return shared_from_this(); }
  [[nodiscard]] const DenseAlgebra& dense() const override { return *this; }
  [[nodiscard]] const SparseAlgebra* sparse() const override { return this; }

  void launch(const kernels::Kernel& kernel, Index count) const override {
    const double seconds = best_seconds([&] { cpu_->launch(kernel, count); }, 1);
    tally.kernel_seconds += seconds;
    tally.small_seconds += count * kernels::most_lanes < 10'000 ? seconds : 0;
    ++tally.launches;
    if (std::holds_alternative<kernels::NearBlock>(kernel.arguments) ||
        std::holds_alternative<kernels::SparseRows>(kernel.arguments)) {
      tally.allocations_by_step.push_back(tally.allocations);
      tally.bytes_by_step.push_back(tally.bytes);
    }
  }
  [[nodiscard]] std::function<void()> prepare(const kernels::SparseStep& step) const override {
    return
        [this, step] { tally.library_seconds += best_seconds([&] { testing::run_sparse_step(step); }, 1); };
  }

  [[nodiscard]] bool is_host() const override { return false; }
  [[nodiscard]] Index available() const override { return Index{40} << 30; }
  [[nodiscard]] void* allocate(std::size_t bytes) const override {
    ++tally.allocations;
    return host_->allocate(bytes);
  }
  void release(void* data) const noexcept override { host_->release(data); }
  void upload(void* to, const void* host, std::size_t bytes) const override { download(to, host, bytes); }
  void download(void* host, const void* from, std::size_t bytes) const override {
    tally.bytes += static_cast<double>(bytes);
    copy(host, from, bytes);
  }
  void copy(void* to, const void* from, std::size_t bytes) const override {
    tally.copy_seconds += best_seconds([&] { host_->copy(to, from, bytes); }, 1);
  }
  void zero(void* data, std::size_t bytes) const override {
    tally.copy_seconds += best_seconds([&] { host_->zero(data, bytes); }, 1);
  }

  // An iterative fit uses no dense algebra.
  void gemm(double /*alpha*/, ConstMatrixView /*a*/, kernels::Transpose /*op_a*/, ConstMatrixView /*b*/,
            kernels::Transpose /*op_b*/, double /*beta*/, MatrixView /*c*/) const override {
    refuse();
  }
  void symm(ConstMatrixView /*a*/, kernels::Triangle /*triangle*/, ConstMatrixView /*b*/,
            MatrixView /*c*/) const override {
    refuse();
  }
  void syr2k(double /*alpha*/, ConstMatrixView /*a*/, ConstMatrixView /*b*/,
             MatrixView /*c*/) const override {
    refuse();
  }
  void scale_both_sides(ConstMatrixView /*a*/, const double* /*scales*/, MatrixView /*c*/) const override {
    refuse();
  }
  void eigensystem(MatrixView /*a*/, double* /*values*/) const override { refuse(); }
  [[nodiscard]] double eigensystem_workspace(Index /*order*/) const override { refuse(); }

  mutable DeviceTally tally;

 private:
  [[noreturn]] static void refuse() { throw std::logic_error("dense algebra is not counted"); }

  std::shared_ptr<const Backend> cpu_ = kernels::make_cpu_backend(1);
  kernels::MemoryHandle host_ = kernels::host_memory();
};

/// In a step that neither starts nor ends a solve, since those fetch or send whole vectors.
double plain_step(std::vector<double> totals) {
  std::adjacent_difference(totals.begin(), totals.end(), totals.begin());
  return std::ranges::min(totals);
}

/// The stand-in for the sparse library is slower than the CPU's own loops, which would flatter the share. So
/// that is what the host no longer does, of the time on the cpu back end.
Finding device_share(const Functionals& data, std::span<const double> values) {
  const auto seconds_on = [&](const Context& context) {
    return best_seconds(
        [&] {
          benchmark::DoNotOptimize(SurfacePlan(context, data, {.solver = Solver::iterative})
                                       .fit(values, {.criterion = Criterion::gcv}));
        },
        1);
  };
  const auto device = std::make_shared<CountingDevice>();
  const double whole = seconds_on(Context({.threads = 1}, device));
  const double on_cpu = seconds_on(Context({.backend = BackendKind::cpu, .threads = 1}));
  const DeviceTally& tally = device->tally;
  const double inside = tally.kernel_seconds + tally.library_seconds;
  return {on_cpu,
          {{"inside", inside / (whole - tally.copy_seconds)},
           {"spared", 1 - (whole - inside - tally.copy_seconds) / on_cpu},
           {"small", tally.small_seconds / tally.kernel_seconds},
           {"step_allocations", plain_step(tally.allocations_by_step)},
           {"step_bytes", plain_step(tally.bytes_by_step)},
           {"launches", tally.launches},
           {"allocations", tally.allocations},
           {"copied_GB", tally.bytes / 1e9}},
          "inside >= 0.9, small <= 0.1, no step_allocations, and step_bytes of a few scalars"};
}

Finding communes_on_a_device() {
  const MapInput input =
      io::read_map_input(Context(), {.regions = data_path("france_communes.fgb"), .values = {"log_density"}});
  return device_share(means_on_grid(input.regions, 4096), input.values[0].observed);
}

Finding points_on_a_device() {
  const Functionals sites = point_values(testing::uniform_numbers(1, 200'000), 2);
  std::vector<double> values = testing::uniform_numbers(2, sites.size());
  for (Index i = 0; i < sites.size(); ++i)
    values[i] += testing::rolling_hills(sites.node(i)[0], sites.node(i)[1]);
  return device_share(sites, values);
}

const bool device_benchmarks = add_benchmark("device/communes", communes_on_a_device) &&
                               add_benchmark("device/points", points_on_a_device);

}  // namespace
}  // namespace lamina::benchmarks
