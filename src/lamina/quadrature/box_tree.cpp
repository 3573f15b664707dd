#include "lamina/quadrature/box_tree.hpp"

#include <numeric>

namespace lamina {
namespace {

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

}  // namespace

std::vector<Box> functional_boxes(const Functionals& functionals) {
  std::vector<Box> boxes(functionals.size());
  for (Index i = 0; i < functionals.size(); ++i) {
    if (!functionals.holds(i)) continue;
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

Box box_around(std::span<const Box> boxes, std::span<const Index> members) {
  Box whole = boxes[members.front()];
  for (const Index member : members) whole = joined(whole, boxes[member]);
  return whole;
}

Index bisect_boxes(std::span<const Box> boxes, std::span<Index> members, const Box& whole) {
  const bool across = whole.right - whole.left >= whole.top - whole.bottom;
  const auto middle = [&](const Box& box) { return across ? box.left + box.right : box.bottom + box.top; };
  const auto key = [&](Index member) { return middle(boxes[member]); };
  const auto upper = std::ranges::partition(members, [&](Index i) { return key(i) < middle(whole); });
  if (!upper.empty() && upper.size() < members.size()) return upper.begin() - members.begin();
  std::ranges::nth_element(members, members.begin() + std::ssize(members) / 2, {}, key);
  return std::ssize(members) / 2;
}

BoxTree::BoxTree(std::span<const Box> boxes) {
  if (boxes.empty()) return;
  std::vector<Index> members(boxes.size());
  std::iota(members.begin(), members.end(), Index{0});
  branches_.reserve(2 * boxes.size() - 1);
  branches_.emplace_back();
  grow(0, boxes, members);
}

void BoxTree::grow(Index id, std::span<const Box> boxes, std::span<Index> members) {
  const Box box = box_around(boxes, members);
  if (members.size() == 1) {
    branches_[id] = {.box = box, .item = members.front()};
    return;
  }
  const Index child = std::ssize(branches_);
  branches_[id] = {.box = box, .child = child};
  branches_.resize(child + 2);
  const Index cut = bisect_boxes(boxes, members, box);
  grow(child, boxes, members.first(cut));
  grow(child + 1, boxes, members.subspan(cut));
}

std::vector<Index> BoxTree::touching(const Box& box) const {
  std::vector<Index> items;
  if (!branches_.empty()) collect_touching(0, box, items);
  return items;
}

void BoxTree::collect_touching(Index id, const Box& box, std::vector<Index>& items) const {
  const auto& [around, child, item] = branches_[id];
  if (around.left > box.right || box.left > around.right || around.bottom > box.top ||
      box.bottom > around.top)
    return;
  if (child < 0) return items.push_back(item);
  collect_touching(child, box, items);
  collect_touching(child + 1, box, items);
}

}  // namespace lamina
