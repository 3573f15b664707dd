#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lamina/core/division.hpp"
#include "lamina/quadrature/functionals.hpp"

// Functionals in the plane whose nodes are divided among ranks; see Division::nodes. Those that take a
// context are collective there, and work in any other too.
namespace lamina {

/// The part, from 0, of each place: compact groups of about equal `work`, which is empty for ones. Places
/// that coincide, or nearly, stay together, so a part may be empty.
[[nodiscard]] std::vector<int> divide_places(std::span<const Point> places, std::span<const double> work,
                                             int parts);
/// The same for whole functionals, by the middles of their boxes.
[[nodiscard]] std::vector<int> divide_functionals(const Functionals& functionals, int parts);
/// Whether no part is empty.
[[nodiscard]] bool fills_parts(std::span<const int> owners, int parts);

/// The positions of those that have nodes.
[[nodiscard]] std::vector<Index> held_functionals(const Functionals& functionals);
/// A copy in which only some have their nodes.
[[nodiscard]] Functionals with_nodes_of(const Functionals& functionals,
                                        const std::function<bool(Index)>& keep);

/// The same set with the nodes of the `wanted` functionals alone, from whichever ranks hold them.
[[nodiscard]] Functionals fetch_nodes(const Context& context, const Functionals& held,
                                      std::vector<Index> wanted);
[[nodiscard]] Functionals fetch_all_nodes(const Context& context, const Functionals& held);

/// The `starts` that the functionals would have on one rank.
[[nodiscard]] std::vector<Index> whole_starts(const Context& context, const Functionals& held);
/// The box around each functional, on every rank.
[[nodiscard]] std::vector<Box> functional_boxes(const Context& context, const Functionals& held);

/// Functionals as a message between ranks: for each, a label, its level and its nodes.
void append_functional(std::vector<double>& message, Index label, const Functionals& functionals, Index i);
struct SentFunctional {
  Index label;
  int level;
  std::span<const double> coordinates;
  std::span<const double> weights;
};
/// Those of all the messages, by rising label. They point into the messages.
[[nodiscard]] std::vector<SentFunctional> read_functionals(std::span<const std::vector<double>> messages);

}  // namespace lamina
