#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "lamina/core/index.hpp"
#include "lamina/core/node_share.hpp"

namespace lamina {

namespace kernels {
class Backend;
struct BackendMaker;
}  // namespace kernels

class Journal;
class Ranks;

enum class BackendKind { automatic, cpu, cuda, kokkos };

/// What the ranks hold only a share of, in one problem that they solve together.
enum class Division {
  /// Each holds all of it.
  none,
  /// The dense solver's matrix.
  matrix,
  /// The nodes, and with them the trees, the near entries and the rasters. Every rank still numbers all the
  /// functionals, but those of other ranks have no nodes.
  nodes,
};

/// Told the stage under way and the share of it that is done, from 0 to 1, on the calling thread.
using Progress = std::function<void(std::string_view stage, double done)>;

struct ContextOptions {
  BackendKind backend = BackendKind::automatic;
  /// 0 takes OpenMP's default, which follows the cores that the process may use.
  int threads = 0;
  /// Bytes that the work may take; 0 leaves the machine, the cgroup and the address-space limit to decide.
  Index memory = 0;
  Progress progress;
  /// The processes that share the work; null for this one alone. Each must then make the same calls with the
  /// same arguments.
  std::shared_ptr<const Ranks> ranks;
  /// Where long searches record their steps, so that the same calls after an interruption skip them; may be
  /// null.
  std::shared_ptr<Journal> journal;
  /// Told each warning of a workflow as it arises, on the calling thread. The result holds them all the same.
  std::function<void(const std::string& warning)> on_warning;
  /// Unless it counts several tasks, it follows `ranks`.
  NodeShare node;
};

/// Where work runs, and what it may use. Copies are cheap, and share one back end and one record of times.
class Context {
 public:
  Context();
  /// Throws InputError if the back end that is named is not built or has no device.
  explicit Context(ContextOptions options);
  /// On a back end of the caller's making; `options.backend` is not read.
  Context(ContextOptions options, std::shared_ptr<const kernels::Backend> backend);

  /// With these in place of the build's own for `automatic` to choose among.
  Context(ContextOptions options, std::vector<kernels::BackendMaker> makers);

  /// Under `automatic`, the CPU's; see suited_to().
  [[nodiscard]] const kernels::Backend& backend() const { return *backend_; }
  /// Under `automatic`, the GPU's once any work has gone there.
  [[nodiscard]] std::string backend_name() const;
  /// The context for work of which a device would spare each thread its share of `core_seconds`, and that
  /// takes a device's memory as `device_bytes` says. Under `automatic` that is on a GPU if the work repays
  /// starting one, and one passes its check and has the room. Throws LimitError if a back end that was named
  /// has not.
  [[nodiscard]] Context suited_to(double core_seconds, std::string_view what,
                                  const std::function<double(const kernels::Backend&)>& device_bytes) const;
  /// How many items of `bytes` each make a batch: `wanted`, or fewer if the device's memory is short.
  [[nodiscard]] Index batch_size(Index wanted, Index bytes) const;
  /// Why a GPU that is there was passed over.
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// Passes a warning to ContextOptions::on_warning.
  void announce(const std::string& warning) const;
  [[nodiscard]] int threads() const;
  /// Either may be null.
  [[nodiscard]] const Ranks* ranks() const { return ranks_.get(); }
  [[nodiscard]] Journal* journal() const { return journal_.get(); }
  /// A copy without ranks or a journal, for work that differs from rank to rank.
  [[nodiscard]] Context alone() const;
  /// Unless it is `none`, every call on what was made in this context is collective.
  [[nodiscard]] Division division() const { return division_; }
  /// A copy with that division, which needs several ranks unless it is `none`.
  [[nodiscard]] Context divided(Division division) const;

  /// The most bytes of host memory that the work may take.
  [[nodiscard]] Index memory_limit() const;
  /// Throws LimitError, naming `what` and the `remedy`, unless `bytes` more fit under memory_limit().
  void require_memory(double bytes, std::string_view what, std::string_view remedy) const;

  /// Calls `body(i)` for 0 <= i < count on the host's threads, in any order. The exception of the lowest i
  /// that threw is rethrown.
  void parallel_for(Index count, const std::function<void(Index)>& body) const;

  /// Wall-clock seconds by stage, in the order in which the stages first ran.
  [[nodiscard]] std::vector<std::pair<std::string, double>> seconds() const;

 private:
  friend class Stage;
  struct State;
  std::shared_ptr<State> state_;
  std::shared_ptr<const kernels::Backend> backend_;
  std::shared_ptr<const Ranks> ranks_;
  std::shared_ptr<Journal> journal_;
  Division division_ = Division::none;
};

/// Times a named stage for as long as it lives, and reports its progress. A stage opened within another
/// counts as part of the outer one.
class Stage {
 public:
  Stage(Context context, std::string name);
  ~Stage();
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;

  void report(double done) const;

 private:
  Context context_;
  std::string name_;
  double start_;
  bool outermost_;
};

}  // namespace lamina
