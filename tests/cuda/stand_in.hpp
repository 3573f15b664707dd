#pragma once

#include <limits>
#include <map>
#include <memory>
#include <string>

#include "kernels/backend.hpp"
#include "lamina/core/node_share.hpp"

// A stand-in for the CUDA runtime, cuBLAS, cuSOLVER and cuSPARSE, so that the host side of the CUDA back end
// runs without a GPU. There is one pretended device in the process. The host cannot read its memory between
// calls, and a call that breaks CUDA's rules ends the process with a message.
namespace lamina::testing {

/// How a kernel's items run: each on one lane, or on a team of eight that take turns in that order.
enum class StandInLanes { single, ascending, descending };

enum class StandInCall {
  none,
  device_count,
  device_properties,
  set_device,
  memory_info,
  allocate,
  copy,
  fill,
  launch,
  libraries,
  create,
  blas,
  solver,
  sparse
};

struct StandInOptions {
  Index capacity = Index{16} << 30;
  int devices = 1;
  /// As 1000 major + 10 minor; 0 if there is none. One of an earlier major version counts no devices.
  int driver = 99'000;
  StandInLanes lanes = StandInLanes::single;
  /// After `failing_after` calls of this kind, the next one fails.
  StandInCall failing = StandInCall::none;
  Index failing_after = 0;
  /// Whether a library's failure is for want of memory.
  bool library_out_of_memory = false;
  /// What the eigensolver leaves in `info`.
  int info = 0;
  /// The eigensolver's workspace query refuses larger orders, as cuSOLVER's does.
  Index largest_order = std::numeric_limits<Index>::max();
  /// Added to each eigenvalue.
  double eigenvalue_error = 0;
};

struct StandInCounts {
  Index live_allocations = 0;
  Index live_bytes = 0;
  Index live_handles = 0;
  /// The rest count from the last set_stand_in().
  int last_device = -1;
  Index peak_bytes = 0;
  Index uploaded_bytes = 0;
  Index downloaded_bytes = 0;
  std::map<StandInCall, Index> calls;
  /// By label and degree, as in "far_pairs 2"; 0 for a kernel without one.
  std::map<std::string, Index> launches;
};

/// Takes effect at once, also for back ends that exist, and restarts the counts.
void set_stand_in(const StandInOptions& options);
[[nodiscard]] StandInCounts stand_in_counts();

/// The real CUDA back end on the stand-in. Throws as it would on a device.
[[nodiscard]] std::shared_ptr<const kernels::Backend> make_stand_in_backend(NodeShare share = {});

}  // namespace lamina::testing
