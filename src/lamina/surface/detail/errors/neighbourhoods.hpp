#pragma once

#include <span>
#include <vector>

#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// The box around each functional in the plane, and around each of their nodes.
[[nodiscard]] std::vector<Box> functional_boxes(const Functionals& functionals);
[[nodiscard]] std::vector<Box> node_boxes(const Functionals& functionals);

/// Finds the data that tell nearly all that the whole data tell of a place.
class Neighbourhoods {
 public:
  /// A neighbourhood has the data at a place, the `ring` next nearest, and at least as many from farther off.
  Neighbourhoods(std::span<const Box> data, Index ring);

  struct Tile {
    Box box;
    std::vector<Index> targets;
    /// Whether it is one target that is too large for around().
    bool wide = false;
  };
  /// Groups targets that can share a neighbourhood.
  [[nodiscard]] std::vector<Tile> tiles(std::span<const Box> targets) const;

  /// The farther data thin out with distance, so that they reach across gaps.
  [[nodiscard]] std::vector<Index> around(const Box& box) const;

 private:
  struct Branch {
    Box box;
    /// The first of its two children; or for a leaf, -1 and its datum.
    Index child = -1;
    Index datum = -1;
  };
  void grow(Index id, std::span<const Box> data, std::span<Index> members);
  void divide(std::span<const Box> targets, std::span<Index> members, std::vector<Tile>& tiles) const;
  /// The data at a box that are not much larger than it, counted no further than `most`.
  [[nodiscard]] Index crowd(Index id, const Box& box, Index most) const;
  [[nodiscard]] Index nearest_datum(Index id, const Box& box) const;

  std::vector<Branch> branches_;
  Index ring_;
};

}  // namespace lamina
