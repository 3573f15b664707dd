#include <fmt/format.h>

#include "kernels/bodies/dispatch.hpp"
#include "kernels/bodies/thread_lanes.hpp"
#include "tests/cuda/fiber_team.hpp"

namespace lamina::testing {
namespace {

/// Opens what a kernel's arguments point to. Any other device memory stays closed to the kernel.
struct ArgumentOpener {
  DeviceTurn* turn;

  template <class... Parts>
  void all(const Parts&... parts) const {
    ((*this)(parts), ...);
  }

  void operator()(const void* data) const { turn->open(data, data != nullptr ? 1 : 0); }
  void operator()(const kernels::TreeView& v) const {
    all(v.clusters, v.x, v.y, v.charges, v.patches, v.patch_weights);
  }
  void operator()(const kernels::MomentView& v) const { all(v.clusters, v.moments); }
  void operator()(const kernels::ListView& v) const { all(v.ranges, v.sources); }

  void operator()(const kernels::AddScaled& k) const { all(k.from, k.to, k.scales, k.index); }
  void operator()(const kernels::BlockSums& k) const { all(k.from, k.to, k.other); }
  void operator()(const kernels::SparseRows& k) const { all(k.starts, k.columns, k.values, k.from, k.to); }
  void operator()(const kernels::GroupMoments& k) const { all(k.clusters, k.members, k.from, k.to); }
  void operator()(const kernels::GroupValues& k) const { all(k.leaves, k.members, k.from, k.to); }
  void operator()(const kernels::LeafMoments& k) const { all(k.series, k.tree, k.leaves, k.moments); }
  void operator()(const kernels::MergeMoments& k) const { all(k.series, k.clusters, k.parents, k.moments); }
  void operator()(const kernels::FarEntries& k) const {
    all(k.series, k.targets, k.sources, k.target_roots, k.source_roots, k.gram.entries);
  }
  void operator()(const kernels::FarPairs& k) const { all(k.series, k.targets, k.sources, k.pairs, k.sums); }
  void operator()(const kernels::NearPairs& k) const { all(k.tables, k.targets, k.sources, k.pairs, k.sums); }
  void operator()(const kernels::CloseEntries& k) const {
    all(k.entries, k.far_sums, k.near_sums, k.gram.entries);
  }
  void operator()(const kernels::FarField& k) const {
    all(k.series, k.targets, k.sources, k.lists, k.locals);
  }
  void operator()(const kernels::ShiftLocals& k) const { all(k.series, k.clusters, k.parents, k.locals); }
  void operator()(const kernels::LeafValues& k) const { all(k.series, k.tree, k.leaves, k.locals, k.values); }
  void operator()(const kernels::NearField& k) const {
    all(k.tables, k.targets, k.sources, k.coefficients, k.leaves, k.lists, k.values);
  }
  void operator()(const kernels::NearBlock& k) const { all(k.tree, k.leaves, k.lists, k.charges, k.values); }
  void operator()(const kernels::DirectSums& k) const {
    all(k.places, k.starts, k.nodes, k.charges, k.sums, k.place_rings, k.node_rings);
  }
};

/// Hands each item scratch that is full of NaN, between margins that it must leave alone.
void for_each_item(Index count, bool descending, int scratch,
                   const std::function<void(Index, double*)>& run) {
  constexpr int margin = 2 * kernels::most_lanes;
  std::vector<double> space(scratch + 2 * margin);
  const auto untouched = [](std::span<const double> part) {
    return std::ranges::all_of(part, [](double value) { return std::isnan(value); });
  };
  for (Index i = 0; i < count; ++i) {
    std::ranges::fill(space, std::numeric_limits<double>::quiet_NaN());
    run(descending ? count - 1 - i : i, &space[margin]);
    require_rule(untouched(std::span(space).first(margin)) && untouched(std::span(space).last(margin)),
                 "a team must keep to its scratch");
  }
}

struct StandInLauncher {
  DeviceTurn* turn;
  Index count;

  template <class Arguments, int degree>
  void operator()(const kernels::Body<Arguments, degree>& body) const {
    ++turn->counts().launches[fmt::format("{} {}", body.label, degree)];
    const StandInLanes lanes = turn->options().lanes;
    if (lanes == StandInLanes::single) {
      for_each_item(count, false, body.scratch, [&](Index item, double* scratch) {
        body.template run_item<kernels::SingleLane>(item, scratch);
      });
      return;
    }
    const bool descending = lanes == StandInLanes::descending;
    FiberTeam team(descending);
    for_each_item(count, descending, body.scratch, [&](Index item, double* scratch) {
      team.run([&] { body.template run_item<kernels::ThreadLanes<FiberTeam>>(item, scratch); });
    });
  }
};

}  // namespace

void run_on_stand_in(DeviceTurn& turn, const kernels::Kernel& kernel, Index count) {
  std::visit(ArgumentOpener{&turn}, kernel.arguments);
  kernels::dispatch(kernel, StandInLauncher{&turn, count});
}

}  // namespace lamina::testing
