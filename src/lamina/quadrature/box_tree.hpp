#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// The box around each functional in the plane, which is all zeros for one without nodes; and around each
/// node.
[[nodiscard]] std::vector<Box> functional_boxes(const Functionals& functionals);
[[nodiscard]] std::vector<Box> node_boxes(const Functionals& functionals);

[[nodiscard]] inline double longer_side(const Box& box) {
  return std::max(box.right - box.left, box.top - box.bottom);
}

/// The least distance between two boxes: 0 if they touch.
[[nodiscard]] inline double gap_between(const Box& a, const Box& b) {
  const double x = std::max({0.0, a.left - b.right, b.left - a.right});
  const double y = std::max({0.0, a.bottom - b.top, b.bottom - a.top});
  return std::sqrt(x * x + y * y);
}

/// The box around one or more `members`, which are positions in `boxes`.
[[nodiscard]] Box box_around(std::span<const Box> boxes, std::span<const Index> members);

/// Reorders two or more members into the two sides of the middle of `whole`, the box around them, or into
/// halves if one side would be empty. Returns the size of the first part.
[[nodiscard]] Index bisect_boxes(std::span<const Box> boxes, std::span<Index> members, const Box& whole);

/// A spatial index of boxes in the plane; a point is a box with no size. Its items are the positions of the
/// boxes that it was given. It takes about n log n steps to build, and several threads may search it at once.
class BoxTree {
 public:
  struct Branch {
    /// Around all the items below it.
    Box box;
    /// The first of its two children, which are adjacent; or for a leaf, -1 and its item.
    Index child = -1;
    Index item = -1;
  };

  explicit BoxTree(std::span<const Box> boxes);

  /// For searches with rules of their own. Branch 0 is the root, unless there are no items.
  [[nodiscard]] const Branch& branch(Index id) const { return branches_[id]; }

  /// The items that overlap or touch `box`, in no set order.
  [[nodiscard]] std::vector<Index> touching(const Box& box) const;

 private:
  void grow(Index id, std::span<const Box> boxes, std::span<Index> members);
  void collect_touching(Index id, const Box& box, std::vector<Index>& items) const;

  std::vector<Branch> branches_;
};

}  // namespace lamina
