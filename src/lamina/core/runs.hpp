#pragma once

#include <span>
#include <vector>

#include "lamina/core/context.hpp"

namespace lamina {

/// Cuts the items whose work begins at `starts` (with the total last) into runs of about `work` each.
/// Returns the first item of each run, and then the number of items.
[[nodiscard]] inline std::vector<Index> cut_into_runs(std::span<const Index> starts, Index work) {
  std::vector<Index> cuts{0};
  for (Index item = 1; item < std::ssize(starts); ++item) {
    if (starts[item] - starts[cuts.back()] >= work || item + 1 == std::ssize(starts)) cuts.push_back(item);
  }
  return cuts;
}

/// Calls `body(item)` for each such item, with threads taking runs of them.
template <class Body>
void for_each_item(const Context& context, std::span<const Index> starts, const Body& body) {
  const std::vector<Index> cuts = cut_into_runs(starts, 16'384);
  context.parallel_for(std::ssize(cuts) - 1, [&](Index run) {
    for (Index item = cuts[run]; item < cuts[run + 1]; ++item) body(item);
  });
}

/// Calls `body(i)` for 0 <= i < count, where each call is small.
template <class Body>
void for_each_index(const Context& context, Index count, const Body& body) {
  constexpr Index run = 1024;
  context.parallel_for((count + run - 1) / run, [&](Index part) {
    for (Index i = part * run; i < count && i < (part + 1) * run; ++i) body(i);
  });
}

}  // namespace lamina
