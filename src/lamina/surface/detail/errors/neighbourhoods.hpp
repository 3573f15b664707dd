#pragma once

#include <span>
#include <vector>

#include "lamina/quadrature/box_tree.hpp"

namespace lamina {

/// Picks a few data that predict a place nearly as well as all the data do, so that its variance can be
/// found from a small system.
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
  void divide(std::span<const Box> targets, std::span<Index> members, std::vector<Tile>& tiles) const;
  /// The data at a box that are not much larger than it, counted no further than `most`.
  [[nodiscard]] Index count_at(Index id, const Box& box, Index most) const;
  /// A datum of the branch on the side that faces `box`.
  [[nodiscard]] Index nearest_datum(Index id, const Box& box) const;

  BoxTree data_;
  Index ring_;
};

}  // namespace lamina
