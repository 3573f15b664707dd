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

Box joined(const Box& a, const Box& b) {
  return {.left = std::min(a.left, b.left),
          .bottom = std::min(a.bottom, b.bottom),
          .right = std::max(a.right, b.right),
          .top = std::max(a.top, b.top)};
}

Box box_of_node(const Functionals& functionals, Index node) {
  const auto place = functionals.node(node);
  return {.left = place[0], .bottom = place[1], .right = place[0], .top = place[1]};
}

Box box_of_members(std::span<const Box> boxes, std::span<const Index> members) {
  Box whole = boxes[members.front()];
  for (const Index member : members) whole = joined(whole, boxes[member]);
  return whole;
}

double longer_side(const Box& box) {
  return std::max(box.right - box.left, box.top - box.bottom);
}

double gap_between(const Box& a, const Box& b) {
  const double x = std::max({0.0, a.left - b.right, b.left - a.right});
  const double y = std::max({0.0, a.bottom - b.top, b.bottom - a.top});
  return std::sqrt(x * x + y * y);
}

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

/// Reorders two or more members into two sides of the middle of `whole`, or failing that into halves. Returns
/// the size of the first.
Index bisect_members(std::span<const Box> boxes, std::span<Index> members, const Box& whole) {
  const bool across = whole.right - whole.left >= whole.top - whole.bottom;
  const auto middle = [&](const Box& box) { return across ? box.left + box.right : box.bottom + box.top; };
  const auto key = [&](Index member) { return middle(boxes[member]); };
  const auto upper = std::ranges::partition(members, [&](Index i) { return key(i) < middle(whole); });
  if (!upper.empty() && upper.size() < members.size()) return upper.begin() - members.begin();
  std::ranges::nth_element(members, members.begin() + std::ssize(members) / 2, {}, key);
  return std::ssize(members) / 2;
}

std::vector<Index> all_members(std::span<const Box> boxes) {
  std::vector<Index> members(boxes.size());
  std::iota(members.begin(), members.end(), Index{0});
  return members;
}

}  // namespace

std::vector<Box> functional_boxes(const Functionals& functionals) {
  std::vector<Box> boxes(functionals.size());
  for (Index i = 0; i < functionals.size(); ++i) {
    boxes[i] = box_of_node(functionals, functionals.starts[i]);
    for (Index j = functionals.starts[i] + 1; j < functionals.starts[i + 1]; ++j)
      boxes[i] = joined(boxes[i], box_of_node(functionals, j));
  }
  return boxes;
}

std::vector<Box> node_boxes(const Functionals& functionals) {
  std::vector<Box> boxes(functionals.nodes());
  for (Index j = 0; j < functionals.nodes(); ++j) boxes[j] = box_of_node(functionals, j);
  return boxes;
}

Neighbourhoods::Neighbourhoods(std::span<const Box> data, Index ring) : branches_(1), ring_(ring) {
  std::vector<Index> members = all_members(data);
  grow(0, data, members);
}

void Neighbourhoods::grow(Index id, std::span<const Box> data, std::span<Index> members) {
  const Box box = box_of_members(data, members);
  if (members.size() == 1) {
    branches_[id] = {.box = box, .datum = members.front()};
    return;
  }
  const Index child = std::ssize(branches_);
  branches_[id] = {.box = box, .child = child};
  branches_.resize(child + 2);
  const Index cut = bisect_members(data, members, box);
  grow(child, data, members.first(cut));
  grow(child + 1, data, members.subspan(cut));
}

Index Neighbourhoods::crowd(Index id, const Box& box, Index most) const {
  const Branch& branch = branches_[id];
  if (most <= 0 || gap_between(branch.box, box) > tile_margin * longer_side(box)) return 0;
  if (branch.child < 0) return longer_side(branch.box) < 2 * longer_side(box) ? 1 : 0;
  const Index first = crowd(branch.child, box, most);
  return first + crowd(branch.child + 1, box, most - first);
}

std::vector<Neighbourhoods::Tile> Neighbourhoods::tiles(std::span<const Box> targets) const {
  std::vector<Tile> found;
  std::vector<Index> members = all_members(targets);
  if (!members.empty()) divide(targets, members, found);
  return found;
}

void Neighbourhoods::divide(std::span<const Box> targets, std::span<Index> members,
                            std::vector<Tile>& tiles) const {
  constexpr Index most_targets = 4096;
  const Box box = box_of_members(targets, members);
  const bool crowded = crowd(0, box, most_at_tile + 1) > most_at_tile;
  if (members.size() == 1 || (!crowded && std::ssize(members) <= most_targets)) {
    tiles.push_back({box, {members.begin(), members.end()}, crowded});
    return;
  }
  const Index cut = bisect_members(targets, members, box);
  divide(targets, members.first(cut), tiles);
  divide(targets, members.subspan(cut), tiles);
}

Index Neighbourhoods::nearest_datum(Index id, const Box& box) const {
  while (branches_[id].child >= 0) {
    const Index child = branches_[id].child;
    id = gap_between(branches_[child].box, box) <= gap_between(branches_[child + 1].box, box) ? child
                                                                                              : child + 1;
  }
  return branches_[id].datum;
}

std::vector<Index> Neighbourhoods::around(const Box& box) const {
  using Entry = std::pair<double, Index>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  queue.emplace(0, 0);
  std::vector<Index> members;
  std::vector<Box> near;
  double nearest = 0;
  bool exposed = false;
  for (Index beyond = 0; !queue.empty() && std::ssize(members) < largest_neighbourhood;) {
    const auto [gap, id] = queue.top();
    queue.pop();
    if (members.empty()) nearest = gap;
    if (beyond >= 2 * ring_ && (!exposed || gap > exposed_reach * (longer_side(box) + nearest))) break;
    const Branch& branch = branches_[id];
    const double widest_group = exposed ? exposed_coarseness * (gap - 0.75 * nearest) : gap;
    if (branch.child >= 0 && (beyond < ring_ || longer_side(branch.box) > widest_group)) {
      for (const Index child : {branch.child, branch.child + 1})
        queue.emplace(gap_between(branches_[child].box, box), child);
      continue;
    }
    members.push_back(nearest_datum(id, box));
    if (beyond < ring_) near.push_back(branch.box);
    if (gap > tile_margin * longer_side(box) && ++beyond == ring_)
      exposed = widest_corner_gap(box, near) > gap / 2;
  }
  return members;
}

}  // namespace lamina
