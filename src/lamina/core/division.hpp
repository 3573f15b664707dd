#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/ranks.hpp"

// What ranks that divide the nodes find together. Each call is collective there, and elsewhere it gives back
// what it was given.
namespace lamina {

/// The context's ranks if they divide the nodes; else null.
[[nodiscard]] inline const Ranks* node_ranks(const Context& context) {
  return context.division() == Division::nodes ? context.ranks() : nullptr;
}

/// Whether this rank speaks and writes for the others.
[[nodiscard]] inline bool leads(const Context& context) {
  return context.ranks() == nullptr || context.ranks()->rank() == 0;
}

/// Whether this rank takes part in work that only the first needs the result of: all do if they divide it.
[[nodiscard]] inline bool takes_part(const Context& context) {
  return leads(context) || context.division() != Division::none;
}

/// Whether that one of some items, which are dealt in turn, falls to this rank.
[[nodiscard]] inline bool is_dealt_here(const Context& context, Index item) {
  const Ranks* ranks = node_ranks(context);
  return ranks == nullptr || item % ranks->size() == ranks->rank();
}

/// The context with its nodes divided if it has several ranks, for checks that they can share.
[[nodiscard]] inline Context together(const Context& context) {
  return sharing_ranks(context) == nullptr ? context : context.divided(Division::nodes);
}

/// Replaces each number with its sum over the ranks. Whole numbers must be below 2^53.
void add_up(const Context& context, std::string_view step, std::span<double> values);
void add_up(const Context& context, std::string_view step, std::span<Index> values);

/// The same for some members of each item.
template <class Item>
void add_up_members(const Context& context, std::string_view step, std::vector<Item>& items,
                    std::initializer_list<double Item::*> members) {
  if (node_ranks(context) == nullptr) return;
  std::vector<double> values(items.size());
  for (const auto member : members) {
    for (std::size_t i = 0; i < items.size(); ++i) values[i] = items[i].*member;
    add_up(context, step, values);
    for (std::size_t i = 0; i < items.size(); ++i) items[i].*member = values[i];
  }
}

/// What the ranks gave, one after another.
[[nodiscard]] std::vector<double> from_all(const Context& context, std::string_view step,
                                           std::vector<double> mine);
[[nodiscard]] std::vector<std::string> from_all(const Context& context, std::string_view step,
                                                std::vector<std::string> mine);

[[nodiscard]] double sum_of_all(const Context& context, std::string_view step, double mine);
[[nodiscard]] double greatest_of_all(const Context& context, std::string_view step, double mine);
[[nodiscard]] inline double least_of_all(const Context& context, std::string_view step, double mine) {
  return -greatest_of_all(context, step, -mine);
}
[[nodiscard]] inline bool on_any_rank(const Context& context, std::string_view step, bool mine) {
  return greatest_of_all(context, step, mine ? 1 : 0) > 0;
}

/// Gives every rank the runs that the others have filled in. Each must be empty on all ranks but one.
void fill_in(const Context& context, std::string_view step, std::vector<std::vector<double>>& runs);

}  // namespace lamina
