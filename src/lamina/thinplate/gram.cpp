#include "lamina/thinplate/gram.hpp"

#include "kernels/backend.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/thinplate/green.hpp"
#include "lamina/thinplate/interactions.hpp"

namespace lamina {
namespace {

/// Cuts the rows into batches whose lists take some tens of megabytes.
std::vector<Index> row_batches(const Context& context, const ClusterTree& tree) {
  constexpr Index least_work_of_a_row = 128;
  std::vector<Index> starts{0};
  for (const std::int32_t root : tree.roots) {
    starts.push_back(starts.back() + tree.clusters[root].count + least_work_of_a_row);
  }
  return cut_into_runs(starts, Index{125'000} * std::max(4, context.threads()));
}

}  // namespace

kernels::DeviceMatrix gram_matrix(const Context& context, const DeviceTree& functionals, int order) {
  const Stage stage(context, "gram");
  const kernels::Backend& backend = context.backend();
  const kernels::MemoryHandle memory = backend.memory();
  const ClusterTree& tree = functionals.host();
  const Index n = std::ssize(tree.roots);
  kernels::DeviceMatrix matrix(memory, n, n);
  const kernels::GramView gram{matrix.values.data(), n, n, true, green_constant(2, order)};

  const GreenTables tables(context, order, tree);
  const kernels::TreeView nodes = functionals.view();
  const kernels::DeviceArray<double> moments = functionals.moments(tables, nodes);
  const kernels::MomentView expansions{nodes.clusters, moments.data()};
  const Index tiles = (n + kernels::FarEntries::tile - 1) / kernels::FarEntries::tile;
  backend.launch({kernels::FarEntries{tables.degree(), tables.series(), expansions, expansions,
                                      functionals.roots(), functionals.roots(), gram}},
                 tiles * tiles);

  const std::vector<Index> cuts = row_batches(context, tree);
  for (Index batch = 0; batch + 1 < std::ssize(cuts); ++batch) {
    const CloseLists lists = list_close_entries(context, tree, tree, cuts[batch], cuts[batch + 1]);
    const kernels::Mirror<kernels::ClusterPair> far(memory, lists.far);
    const kernels::Mirror<kernels::ClusterPair> near(memory, lists.near);
    const kernels::Mirror<kernels::CloseEntry> entries(memory, lists.entries);
    kernels::DeviceArray<double> far_sums(memory, std::ssize(lists.far) + kernels::most_lanes);
    kernels::DeviceArray<double> near_sums(memory, std::ssize(lists.near) + kernels::most_lanes);
    backend.launch({kernels::FarPairs{tables.degree(), tables.series(), expansions, expansions, far.data(),
                                      far_sums.data()}},
                   std::ssize(lists.far));
    backend.launch({kernels::NearPairs{tables.degree(), tables.lattices(), nodes, nodes, true, near.data(),
                                       near_sums.data()}},
                   std::ssize(lists.near));
    backend.launch({kernels::CloseEntries{entries.data(), far_sums.data(), near_sums.data(), gram}},
                   std::ssize(lists.entries));
    stage.report(static_cast<double>(cuts[batch + 1]) / static_cast<double>(n));
  }
  return matrix;
}

}  // namespace lamina
