#pragma once

#include <ucontext.h>

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "kernels/clusters.hpp"
#include "tests/cuda/stand_in_device.hpp"

namespace lamina::testing {

/// A team for ThreadLanes whose lanes are fibers. Each runs alone as far as its next sync() or exchange(), so
/// in one order or the other a lane that does not wait for another reads too early or too late.
class FiberTeam {
 public:
  static constexpr int size = kernels::most_lanes;

  explicit FiberTeam(bool descending) : descending_(descending) {}

  static int lane() { return running->lane_; }
  static void sync() { running->wait(at_sync); }
  static double exchange(double value, int bits) {
    require_rule(bits > 0 && bits < size, "an exchange must stay within its team");
    running->offered_[lane()] = value;
    running->wait(bits);
    return running->published_[lane() ^ bits];
  }

  /// Runs `work` on every lane.
  void run(const std::function<void()>& work) {
    running = this;
    work_ = &work;
    for (int i = 0; i < size; ++i) prepare(i);
    for (bool done = false; !done; done = stops_[0] == at_end) {
      for (int i = 0; i < size; ++i) {
        lane_ = descending_ ? size - 1 - i : i;
        swapcontext(&scheduler_, &fibers_[lane_]);
      }
      require_rule(std::ranges::count(stops_, stops_[0]) == size, "the lanes of a team must not diverge");
      published_ = offered_;
    }
    running = nullptr;
  }

 private:
  /// Where a lane stops; an exchange is known by its bits.
  static constexpr int at_sync = 0;
  static constexpr int at_end = -1;
  static constexpr std::size_t stack_bytes = std::size_t{128} << 10U;
  static inline thread_local FiberTeam* running = nullptr;

  static void start() {
    (*running->work_)();
    running->stops_[lane()] = at_end;
  }

  void prepare(int lane) {
    ucontext_t& fiber = fibers_[lane];
    getcontext(&fiber);
    fiber.uc_stack.ss_sp = &stacks_[lane * stack_bytes];
    fiber.uc_stack.ss_size = stack_bytes;
    fiber.uc_link = &scheduler_;
    makecontext(&fiber, &start, 0);
  }

  void wait(int stop) {
    stops_[lane_] = stop;
    swapcontext(&fibers_[lane_], &scheduler_);
  }

  bool descending_;
  int lane_ = 0;
  const std::function<void()>* work_ = nullptr;
  std::vector<char> stacks_ = std::vector<char>(size * stack_bytes);
  ucontext_t scheduler_{};
  std::array<ucontext_t, size> fibers_{};
  std::array<int, size> stops_{};
  std::array<double, size> offered_{};
  std::array<double, size> published_{};
};

}  // namespace lamina::testing
