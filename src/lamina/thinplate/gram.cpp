#include "lamina/thinplate/gram.hpp"

#include <algorithm>

#include "kernels/backend.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/thinplate/interactions.hpp"

namespace lamina {
namespace {

/// Cuts the rows into batches whose lists take some tens of megabytes.
std::vector<Index> row_batches(const Context& context, const GramLayout& layout) {
  const Index least_work = 128 + layout.columns.nodes() / std::ssize(layout.row_roots);
  std::vector<Index> starts{0};
  for (const std::int32_t root : layout.row_roots) {
    starts.push_back(starts.back() + layout.rows.clusters[root].count + least_work);
  }
  return cut_into_runs(starts, context.batch_size(Index{250'000} * std::max(4, context.threads()), 200));
}

void fill_far_entries(const Context& context, const Field& rows, const std::int32_t* row_roots,
                      const Field& columns, const kernels::GramView& gram) {
  const auto tiles = [](Index count) {
    return (count + kernels::FarEntries::tile - 1) / kernels::FarEntries::tile;
  };
  context.backend().launch(
      {kernels::FarEntries{rows.tables().degree(), rows.tables().series(), rows.moments(), columns.moments(),
                           row_roots, columns.tree().roots(), gram}},
      tiles(gram.rows) * tiles(gram.columns));
}

void fill_listed_entries(const Context& context, const Field& rows, const Field& columns,
                         const CloseLists& lists, const kernels::GramView& gram) {
  const kernels::Backend& backend = context.backend();
  const kernels::MemoryHandle memory = backend.memory();
  const GreenTables& tables = rows.tables();
  const kernels::Mirror<kernels::ClusterPair> far(memory, lists.far);
  const kernels::Mirror<kernels::ClusterPair> near(memory, lists.near);
  const kernels::Mirror<kernels::CloseEntry> entries(memory, lists.entries);
  kernels::DeviceArray<double> far_sums(memory, std::ssize(lists.far) + kernels::most_lanes);
  kernels::DeviceArray<double> near_sums(memory, std::ssize(lists.near) + kernels::most_lanes);
  backend.launch({kernels::FarPairs{tables.degree(), tables.series(), rows.moments(), columns.moments(),
                                    std::ssize(lists.far), far.data(), far_sums.data()}},
                 (std::ssize(lists.far) + kernels::FarPairs::block - 1) / kernels::FarPairs::block);
  backend.launch({kernels::NearPairs{tables.degree(), tables.lattices(), rows.nodes(), columns.nodes(),
                                     gram.symmetric, near.data(), near_sums.data()}},
                 std::ssize(lists.near));
  backend.launch({kernels::CloseEntries{entries.data(), far_sums.data(), near_sums.data(), gram}},
                 std::ssize(lists.entries));
}

void fill_close_entries(const Context& context, const Field& rows, const Field& columns,
                        const GramLayout& layout, const kernels::GramView& gram) {
  const std::vector<Index> cuts = row_batches(context, layout);
  for (Index batch = 0; batch + 1 < std::ssize(cuts); ++batch) {
    fill_listed_entries(context, rows, columns,
                        list_close_entries(context, layout, cuts[batch], cuts[batch + 1]), gram);
  }
}

/// This rank's share of the lower triangle of K, in blocks of rows, with zeros below the diagonal elsewhere.
kernels::DeviceArray<double> own_gram_rows(const Context& context, const Field& field, const Ranks& ranks) {
  const ClusterTree& tree = field.tree().host();
  const Index n = std::ssize(tree.roots);
  const Index height = std::clamp<Index>(n / (Index{16} * ranks.size()), 1, 64);
  const kernels::MemoryHandle memory = context.backend().memory();
  kernels::DeviceArray<double> matrix(kernels::host_memory(), n * n);
  std::fill_n(matrix.data(), n * n, 0.0);
  for (Index top = height * ranks.rank(); top < n; top += height * ranks.size()) {
    const Index rows = std::min(height, n - top);
    kernels::DeviceArray<double> block(memory, rows * (top + rows));
    fill_far_entries(context, field, field.tree().roots() + top, field,
                     {block.data(), rows, top + rows, false, field.constant()});
    block = std::move(block).moved_to(kernels::host_memory());
    for (Index j = 0; j < top + rows; ++j)
      std::copy_n(block.data() + j * rows, rows, matrix.data() + top + j * n);
  }
  matrix = std::move(matrix).moved_to(memory);
  const GramLayout layout{tree, tree.roots, tree, GramShape::lower, field.tables().degree()};
  for (Index top = height * ranks.rank(); top < n; top += height * ranks.size()) {
    fill_listed_entries(context, field, field,
                        list_close_entries(context, layout, top, std::min(n, top + height)),
                        {matrix.data(), n, n, true, field.constant()});
  }
  return std::move(matrix).moved_to(kernels::host_memory());
}

kernels::DeviceMatrix shared_gram_matrix(const Context& context, const Field& field, const Ranks& ranks) {
  const Index n = std::ssize(field.tree().host().roots);
  kernels::DeviceArray<double> entries = own_gram_rows(context, field, ranks);
  double* values = entries.data();
  ranks.sum("the Gram matrix", {values, values + n * n});
  context.parallel_for((n + 63) / 64, [&](Index band) {
    for (Index j = 0; j < n; ++j) {
      for (Index i = std::max(64 * band, j + 1); i < std::min(n, 64 * band + 64); ++i)
        values[j + i * n] = values[i + j * n];
    }
  });
  kernels::DeviceMatrix matrix;
  matrix.values = std::move(entries).moved_to(context.backend().memory());
  matrix.rows = matrix.columns = n;
  return matrix;
}

}  // namespace

kernels::DeviceMatrix gram_matrix(const Context& context, const DeviceTree& functionals, int order) {
  const ClusterTree& tree = functionals.host();
  const Index n = std::ssize(tree.roots);
  const Field field(context, functionals, order);
  if (const Ranks* ranks = sharing_ranks(context)) return shared_gram_matrix(context, field, *ranks);
  kernels::DeviceMatrix matrix(context.backend().memory(), n, n);
  const kernels::GramView gram{matrix.values.data(), n, n, true, field.constant()};
  fill_far_entries(context, field, functionals.roots(), field, gram);
  fill_close_entries(context, field, field, {tree, tree.roots, tree, GramShape::lower, order - 1}, gram);
  return matrix;
}

kernels::DeviceMatrix cross_gram(const Context& context, const Field& rows, std::span<const Index> chosen,
                                 const Field& columns) {
  const ClusterTree& row_tree = rows.tree().host();
  const ClusterTree& column_tree = columns.tree().host();
  kernels::DeviceMatrix matrix(context.backend().memory(), std::ssize(chosen), std::ssize(column_tree.roots));
  if (chosen.empty()) return matrix;
  std::vector<std::int32_t> roots;
  roots.reserve(chosen.size());
  for (const Index i : chosen) roots.push_back(row_tree.roots[i]);
  const kernels::Mirror<std::int32_t> device_roots(context.backend().memory(), roots);
  const kernels::GramView gram{matrix.values.data(), matrix.rows, matrix.columns, false, rows.constant()};
  fill_far_entries(context, rows, device_roots.data(), columns, gram);
  fill_close_entries(context, rows, columns,
                     {row_tree, roots, column_tree, GramShape::whole, rows.tables().degree()}, gram);
  return matrix;
}

std::vector<double> gram_entries(const Context& context, const Field& rows, const Field& columns,
                                 std::span<const std::pair<Index, Index>> pairs) {
  const ClusterTree& tree = rows.tree().host();
  const Index batch = context.batch_size(262'144, 100 + tree.nodes() / std::ssize(tree.roots));
  std::vector<double> values(pairs.size());
  for (Index first = 0; first < std::ssize(pairs); first += batch) {
    const Index count = std::min(batch, std::ssize(pairs) - first);
    kernels::DeviceArray<double> entries(context.backend().memory(), count);
    fill_listed_entries(context, rows, columns,
                        list_entries(context, tree, columns.tree().host(), pairs.subspan(first, count),
                                     rows.tables().degree()),
                        {entries.data(), count, 1, false, rows.constant()});
    entries.download(std::span(values).subspan(first, count));
  }
  return values;
}

std::vector<double> gram_diagonal(const Context& context, const Field& functionals) {
  const ClusterTree& tree = functionals.tree().host();
  kernels::DeviceArray<double> diagonal(context.backend().memory(), std::ssize(tree.roots));
  // With no step from one column to the next, entry (i, i) lands at i.
  fill_close_entries(context, functionals, functionals,
                     {tree, tree.roots, tree, GramShape::diagonal, functionals.tables().degree()},
                     {diagonal.data(), 0, diagonal.size(), true, functionals.constant()});
  return diagonal.to_host();
}

}  // namespace lamina
