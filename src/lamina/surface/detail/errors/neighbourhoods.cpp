#include "lamina/surface/detail/errors/neighbourhoods.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <queue>

namespace lamina {
namespace {

/// Data are at a box if they are within this share of its longer side.
constexpr double tile_margin = 0.2;
/// A tile with more data at it is divided.
constexpr Index most_at_tile = 64;
/// A tile with a corner far from the data is exposed, and distant data tell more of it. Its neighbourhood
/// reaches this many times its side plus its distance from the data.
constexpr double exposed_reach = 4;
/// One datum stands for a group as wide as its distance; for an exposed tile, as this share of that.
constexpr double exposed_coarseness = 0.55;
/// Bounds the work where very many regions overlap.
constexpr Index largest_neighbourhood = 600;

/// The greatest distance from a corner of `box` to the nearest of `data`.
double widest_corner_gap(const Box& box, std::span<const Box> data) {
  double widest = 0;
  for (const double x : {box.left, box.right}) {
    for (const double y : {box.bottom, box.top}) {
      double least = std::numeric_limits<double>::infinity();
      for (const Box& datum : data) least = std::min(least, gap_between(datum, {x, y, x, y}));
      widest = std::max(widest, least);
    }
  }
  return widest;
}

}  // namespace

Neighbourhoods::Neighbourhoods(std::span<const Box> data, Index ring) : data_(data), ring_(ring) {}

Index Neighbourhoods::count_at(Index id, const Box& box, Index most) const {
  const BoxTree::Branch& branch = data_.branch(id);
  if (most <= 0 || gap_between(branch.box, box) > tile_margin * longer_side(box)) return 0;
  if (branch.child < 0) return longer_side(branch.box) < 2 * longer_side(box) ? 1 : 0;
  const Index first = count_at(branch.child, box, most);
  return first + count_at(branch.child + 1, box, most - first);
}

std::vector<Neighbourhoods::Tile> Neighbourhoods::tiles(std::span<const Box> targets) const {
  std::vector<Tile> found;
  std::vector<Index> members(targets.size());
  std::iota(members.begin(), members.end(), Index{0});
  if (!members.empty()) divide(targets, members, found);
  return found;
}

void Neighbourhoods::divide(std::span<const Box> targets, std::span<Index> members,
                            std::vector<Tile>& tiles) const {
  constexpr Index most_targets = 4096;
  const Box box = box_around(targets, members);
  const bool crowded = count_at(0, box, most_at_tile + 1) > most_at_tile;
  if (members.size() == 1 || (!crowded && std::ssize(members) <= most_targets)) {
    tiles.push_back({box, {members.begin(), members.end()}, crowded});
    return;
  }
  const Index cut = bisect_boxes(targets, members, box);
  divide(targets, members.first(cut), tiles);
  divide(targets, members.subspan(cut), tiles);
}

Index Neighbourhoods::nearest_datum(Index id, const Box& box) const {
  while (data_.branch(id).child >= 0) {
    const Index child = data_.branch(id).child;
    id = gap_between(data_.branch(child).box, box) <= gap_between(data_.branch(child + 1).box, box)
             ? child
             : child + 1;
  }
  return data_.branch(id).item;
}

std::vector<Index> Neighbourhoods::around(const Box& box) const {
  // Branches are visited nearest first. Until the ring is full each is opened down to single data; after
  // that, a branch that looks small from the box gives one datum for all that it holds.
  using Entry = std::pair<double, Index>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  queue.emplace(0, 0);
  std::vector<Index> members;
  std::vector<Box> ring_boxes;
  double nearest = 0;
  bool exposed = false;
  for (Index taken_outside = 0; !queue.empty() && std::ssize(members) < largest_neighbourhood;) {
    const auto [gap, id] = queue.top();
    queue.pop();
    if (members.empty()) nearest = gap;
    if (taken_outside >= 2 * ring_ && (!exposed || gap > exposed_reach * (longer_side(box) + nearest))) break;
    const BoxTree::Branch& branch = data_.branch(id);
    const double widest_group = exposed ? exposed_coarseness * (gap - 0.75 * nearest) : gap;
    if (branch.child >= 0 && (taken_outside < ring_ || longer_side(branch.box) > widest_group)) {
      for (const Index child : {branch.child, branch.child + 1})
        queue.emplace(gap_between(data_.branch(child).box, box), child);
      continue;
    }
    members.push_back(nearest_datum(id, box));
    if (taken_outside < ring_) ring_boxes.push_back(branch.box);
    if (gap > tile_margin * longer_side(box) && ++taken_outside == ring_)
      exposed = widest_corner_gap(box, ring_boxes) > gap / 2;
  }
  return members;
}

}  // namespace lamina
