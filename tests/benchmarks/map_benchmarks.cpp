#include "kernels/backend.hpp"
#include "lamina/thinplate/frame.hpp"
#include "lamina/thinplate/gram.hpp"
#include "tests/benchmarks/maps.hpp"
#include "tests/support/numbers.hpp"

namespace lamina::benchmarks {
namespace {

Functionals us_means(Index cells) {
  Functionals means = means_on_grid(us_unemployment().regions, cells);
  Frame::around(Context(), means).normalise(Context(), means);
  return means;
}

/// From the nodes to the matrix, trees included.
double gram_seconds(const Context& context, const Functionals& means) {
  return best_seconds([&] { benchmark::DoNotOptimize(gram_matrix(context, DeviceTree(context, means), 2)); },
                      5);
}

/// The rate of the library's own vectorised direct kernel, on full leaves that stay in cache.
double direct_pairs_per_second(const Context& context) {
  constexpr int leaves = 16;
  constexpr int slots = kernels::patch_slots;
  const std::vector<double> numbers = testing::uniform_numbers(1, leaves * slots + 2);
  std::vector<kernels::Cluster> clusters(leaves);
  for (int leaf = 0; leaf < leaves; ++leaf) clusters[leaf] = {0, 0, 1, leaf * slots, slots, -1, -1};
  std::vector<kernels::ClusterPair> pairs(200'000);
  for (int i = 0; i < std::ssize(pairs); ++i) pairs[i] = {i % leaves, i / leaves % leaves};
  std::vector<double> sums(pairs.size());
  const kernels::TreeView tree{clusters.data(), numbers.data(), numbers.data() + 1, numbers.data() + 2};
  const kernels::NearPairs kernel{1, nullptr, tree, tree, false, pairs.data(), sums.data()};
  return static_cast<double>(pairs.size()) * slots * slots /
         best_seconds([&] { context.backend().launch({kernel}, std::ssize(pairs)); });
}

Finding us_map() {
  const ProcessCost cost =
      command_cost({"map", data_path("us_counties.geojson"), "--table", data_path("us_unemployment_2009.tsv"),
                    "--key", "fips=id", "--value", "rate", "--grid", "4096"});
  return {cost.seconds,
          {{"dsyevd_ratio", cost.seconds / dsyevd_seconds(3106)}, {"GB", cost.gigabytes}},
          "dsyevd_ratio <= 2, GB <= 2"};
}

Finding us_gram() {
  const Context context({.backend = BackendKind::cpu});
  const Functionals means = us_means(4096);
  const double seconds = gram_seconds(context, means);
  const auto nodes = static_cast<double>(means.nodes());
  return {seconds,
          {{"nodes", nodes}, {"speedup", nodes * nodes / 2 / direct_pairs_per_second(context) / seconds}},
          "speedup over direct sums >= 5000"};
}

Finding us_gram_scaling() {
  const auto on = [](int threads) { return Context({.backend = BackendKind::cpu, .threads = threads}); };
  const Functionals means = us_means(4096);
  const double two = gram_seconds(on(2), means);
  return {two,
          {{"two_threads", gram_seconds(on(1), means) / two},
           {"four_times_nodes", gram_seconds(on(2), us_means(8192)) / two}},
          "two_threads >= 1.7, four_times_nodes <= 4.5"};
}

const bool map_benchmarks = add_benchmark("map/us_counties", us_map) && add_benchmark("map/gram", us_gram) &&
                            add_benchmark("map/gram_scaling", us_gram_scaling);

}  // namespace
}  // namespace lamina::benchmarks
