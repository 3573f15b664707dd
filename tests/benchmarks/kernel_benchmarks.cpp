#include "kernels/dense_algebra.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "tests/benchmarks/maps.hpp"
#include "tests/benchmarks/metered_backend.hpp"
#include "tests/benchmarks/race.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

using Reading = MeteredBackend::Reading;

double dgemm_rate() {
  constexpr Index n = 2000;
  const std::vector<double> a = testing::uniform_numbers(1, n * n);
  std::vector<double> c(n * n);
  const Context context({.backend = BackendKind::cpu});
  const auto view = kernels::packed_view(a.data(), n, n);
  return 2.0 * n * n * n /
         best_seconds(
             [&] {
               context.backend().dense().gemm(1, view, kernels::Transpose::no, view, kernels::Transpose::no,
                                              0, kernels::packed_view(c.data(), n, n));
             },
             5);
}

/// Bytes a second, for a = b + 3 c on arrays far larger than any cache.
double memory_bandwidth() {
  constexpr Index part = 1 << 18;
  constexpr Index parts = 128;
  std::vector<double> a(part * parts);
  const std::vector<double> b(a.size(), 1.0);
  const std::vector<double> c(a.size(), 2.0);
  const Context context;
  const auto triad = [&](Index k) {
    for (Index i = k * part; i < (k + 1) * part; ++i) a[i] = b[i] + 3 * c[i];
  };
  return 24.0 * part * parts / best_seconds([&] { context.parallel_for(parts, triad); }, 5);
}

/// Each part's share of the whole, and its rate as a fraction of dgemm's.
Finding rates(double whole, const std::map<std::string, Reading>& parts) {
  const double rate = dgemm_rate();
  Finding finding{whole,
                  {{"dgemm_GFlops", rate / 1e9}, {"memory_GBs", memory_bandwidth() / 1e9}},
                  "near_rate and far_rate >= 0.4"};
  for (const auto& [name, part] : parts) {
    finding.figures[name + "_share"] = part.seconds / whole;
    finding.figures[name + "_rate"] = part.operations / part.seconds / rate;
  }
  return finding;
}

Reading total_of(std::map<std::string, Reading>& readings, std::initializer_list<const char*> labels) {
  Reading total;
  for (const char* label : labels) {
    total.seconds += readings[label].seconds;
    total.operations += readings[label].operations;
  }
  return total;
}

/// From the polygons to the raster.
Finding map_kernels() {
  const MapInput& input = us_unemployment();
  const auto backend = std::make_shared<MeteredBackend>();
  const Context context(ContextOptions{}, backend);
  std::map<std::string, Reading> gram;
  const double whole = best_seconds(
      [&] {
        Functionals means = means_on_grid(input.regions, 4096);
        const Grid grid = means.grid.value();
        const SurfaceFit fit = SurfacePlan(context, std::move(means)).fit(input.values[0].observed);
        gram = backend->take_readings();
        benchmark::DoNotOptimize(fit.evaluate(grid));
      },
      1);
  std::map<std::string, Reading> raster = backend->take_readings();
  Reading band{.operations = 4 * std::pow(static_cast<double>(input.regions.size() - 3), 3) / 3};
  for (const auto& [stage, seconds] : context.seconds()) band.seconds += stage == "factorise" ? seconds : 0;
  return rates(whole - gram["metering"].seconds - raster["metering"].seconds,
               {{"near", gram["near_pairs"]},
                {"far", total_of(gram, {"far_entries", "far_pairs"})},
                {"raster", total_of(raster, {"far_field", "shift_locals", "leaf_values", "near_field"})},
                {"band", band}});
}

Finding point_kernels() {
  const std::vector<double> sites = testing::uniform_numbers(1, 200'000);
  std::vector<double> values = testing::uniform_numbers(2, 100'000, -0.5, 0.5);
  std::ranges::transform(values, waves(sites), values.begin(), std::plus());
  const auto backend = std::make_shared<MeteredBackend>();
  const Context context(ContextOptions{}, backend);
  const double whole = best_seconds(
      [&] {
        benchmark::DoNotOptimize(SurfacePlan(context, point_values(sites, 2)).fit(values, {.lambda = 1e-7}));
      },
      1);
  std::map<std::string, Reading> readings = backend->take_readings();
  return rates(whole - readings["metering"].seconds,
               {{"near", readings["near_block"]}, {"far", readings["far_field"]}});
}

const bool kernel_benchmarks =
    add_benchmark("kernels/map", map_kernels) && add_benchmark("kernels/points", point_kernels);

}  // namespace
}  // namespace lamina::benchmarks
