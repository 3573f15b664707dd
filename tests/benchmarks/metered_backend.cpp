#include "tests/benchmarks/metered_backend.hpp"

#include <utility>

#include "kernels/bodies/field.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/threads.hpp"
#include "tests/benchmarks/measure.hpp"

namespace lamina::benchmarks {
namespace {

using kernels::Cluster;

/// The logarithm of vector_lanes.hpp, and that with a distance and a product.
constexpr double logarithm_operations = 28;
constexpr double node_pair_operations = logarithm_operations + 8;

double squared_distance(const Cluster& a, const Cluster& b) {
  return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
}

/// What translate() needs for degree 1, with `per_term` more for each term that it hands on.
double translation_operations(const Cluster& target, const Cluster& source, double per_term) {
  const double squared = squared_distance(target, source);
  const double radii = target.radius + source.radius;
  const auto terms =
      static_cast<int>(kernels::terms_needed<kernels::SingleLane>(squared, radii * radii / squared, 1));
  const int target_terms = target.radius > 0 ? terms : 1;
  const int source_terms = source.radius > 0 ? terms : 1;
  const int products =
      target_terms > 1 && source_terms > 1 ? terms * (terms + 1) / 2 : target_terms * source_terms;
  return logarithm_operations + 20 + 26 * source_terms + 8 * products + (26 + 2 * per_term) * target_terms;
}

double leaf_pair_operations(const double* tables, const kernels::TreeView& targets, const Cluster& target,
                            const kernels::TreeView& sources, const Cluster& source) {
  const bool tabled = kernels::table_entry(tables, targets, target, sources, source) != nullptr;
  return (tabled ? 2 : node_pair_operations) * target.count * source.count;
}

template <class Other>
double operations_of(const Other& /*in*/, Index /*item*/) {
  return 0;
}

double operations_of(const kernels::FarEntries& in, Index item) {
  constexpr int tile = kernels::FarEntries::tile;
  const Index tiles_down = (in.gram.rows + tile - 1) / tile;
  const Index top = item % tiles_down * tile;
  const Index left = item / tiles_down * tile;
  double operations = 0;
  for (Index column = left; column < std::min(left + tile, in.gram.columns); ++column) {
    for (Index row = std::max(top, in.gram.symmetric ? column + 1 : 0);
         row < std::min(top + tile, in.gram.rows); ++row) {
      const Cluster& a = in.targets.clusters[in.target_roots[row]];
      const Cluster& b = in.sources.clusters[in.source_roots[column]];
      if (kernels::separated(squared_distance(a, b), a.radius + b.radius, in.degree))
        operations += translation_operations(a, b, 4);
    }
  }
  return operations;
}

double operations_of(const kernels::FarPairs& in, Index item) {
  constexpr int block = kernels::FarPairs::block;
  double operations = 0;
  for (Index i = item * block; i < std::min(in.count, (item + 1) * block); ++i)
    operations += translation_operations(in.targets.clusters[in.pairs[i].target],
                                         in.sources.clusters[in.pairs[i].source], 4);
  return operations;
}

double operations_of(const kernels::FarField& in, Index item) {
  double operations = 0;
  for (Index i = in.lists.ranges[item].begin; i < in.lists.ranges[item].end; ++i)
    operations += translation_operations(in.targets[item], in.sources.clusters[in.lists.sources[i]], 2);
  return operations;
}

double operations_of(const kernels::NearPairs& in, Index item) {
  return leaf_pair_operations(in.tables, in.targets, in.targets.clusters[in.pairs[item].target], in.sources,
                              in.sources.clusters[in.pairs[item].source]);
}

double operations_of(const kernels::NearField& in, Index item) {
  const Index id = in.leaves[item];
  double operations = 0;
  for (Index i = in.lists.ranges[id].begin; i < in.lists.ranges[id].end; ++i) {
    operations += leaf_pair_operations(in.tables, in.targets, in.targets.clusters[id], in.sources,
                                       in.sources.clusters[in.lists.sources[i]]);
  }
  return operations;
}

/// One set is counted, however many are filled.
double operations_of(const kernels::NearBlock& in, Index item) {
  const Index id = in.leaves[item];
  double sources = 0;
  for (Index i = in.lists.ranges[id].begin; i < in.lists.ranges[id].end; ++i)
    sources += in.tree.clusters[in.lists.sources[i]].count;
  return node_pair_operations * sources * in.tree.clusters[id].count;
}

/// Horner's rule on two complex rows.
double operations_of(const kernels::LeafValues& in, Index item) {
  return 16.0 * kernels::expansion_terms * in.tree.clusters[in.leaves[item]].count;
}

/// A triangle of complex products for two rows and two children.
double operations_of(const kernels::ShiftLocals& /*in*/, Index /*item*/) {
  return 16.0 * kernels::expansion_terms * (kernels::expansion_terms + 1);
}

}  // namespace

MeteredBackend::MeteredBackend() : cpu_(kernels::make_cpu_backend(kernels::default_threads())) {}

void MeteredBackend::launch(const kernels::Kernel& kernel, Index count) const {
  const double seconds = best_seconds([&] { cpu_->launch(kernel, count); }, 1);
  const std::lock_guard lock(mutex_);
  std::visit(
      [&](const auto& arguments) {
        Reading& reading = readings_[arguments.label];
        reading.seconds += seconds;
        const auto add_up = [&] {
          for (Index item = 0; item < count; ++item) reading.operations += operations_of(arguments, item);
        };
        readings_["metering"].seconds += best_seconds(add_up, 1);
      },
      kernel.arguments);
}

std::map<std::string, MeteredBackend::Reading> MeteredBackend::take_readings() {
  const std::lock_guard lock(mutex_);
  return std::exchange(readings_, {});
}

}  // namespace lamina::benchmarks
