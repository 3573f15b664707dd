#include "lamina/quadrature/held.hpp"

#include <algorithm>
#include <numeric>

#include "lamina/quadrature/box_tree.hpp"

namespace lamina {
namespace {

/// Halves places across their longer side, in proportion to the parts that each side is to have.
struct PlaceDivider {
  void divide(std::span<Index> members, int first, int parts) {
    if (parts == 1 || members.size() < 2) {
      for (const Index i : members) owners[i] = first;
      return;
    }
    const auto extent = [&](double Point::* axis) {
      const auto [low, high] = std::ranges::minmax(members, {}, [&](Index i) { return places[i].*axis; });
      return places[high].*axis - places[low].*axis;
    };
    const auto axis = extent(&Point::x) >= extent(&Point::y) ? &Point::x : &Point::y;
    std::ranges::sort(members, {}, [&](Index i) { return std::pair(places[i].*axis, i); });
    const int half = parts / 2;
    double rest = 0;
    for (const Index i : members) rest += work_of(i) * half / parts;
    Index cut = 0;
    while (cut < std::ssize(members) && rest > work_of(members[cut]) / 2) rest -= work_of(members[cut++]);
    cut = gap_near(members, axis, std::clamp<Index>(cut, 1, std::ssize(members) - 1));
    divide(members.first(cut), first, half);
    divide(members.subspan(cut), first + half, parts - half);
  }

  [[nodiscard]] double work_of(Index i) const { return work.empty() ? 1 : work[i]; }

  /// The nearest cut that parts no two places which may be one. Failing that, the end.
  [[nodiscard]] Index gap_near(std::span<const Index> members, double Point::* axis, Index cut) const {
    const Index count = std::ssize(members);
    const auto parts_at = [&](Index k) {
      return k > 0 && k < count && places[members[k]].*axis - places[members[k - 1]].*axis > least_gap;
    };
    for (Index step = 0; step < count; ++step) {
      if (parts_at(cut + step)) return cut + step;
      if (parts_at(cut - step)) return cut - step;
    }
    return count;
  }

  std::span<const Point> places;
  std::span<const double> work;
  double least_gap;
  std::vector<int> owners;
};

}  // namespace

std::vector<int> divide_places(std::span<const Point> places, std::span<const double> work, int parts) {
  if (places.empty()) return {};
  const auto [left, right] = std::ranges::minmax(places, {}, &Point::x);
  const auto [bottom, top] = std::ranges::minmax(places, {}, &Point::y);
  // Far more than the rounding within which functionals merge.
  const double least_gap = 1e-7 * std::max(right.x - left.x, top.y - bottom.y) +
                           1e-13 * std::max({-left.x, right.x, -bottom.y, top.y});
  PlaceDivider divider{places, work, least_gap, std::vector<int>(places.size())};
  std::vector<Index> members(places.size());
  std::iota(members.begin(), members.end(), Index{0});
  divider.divide(members, 0, parts);
  return std::move(divider.owners);
}

std::vector<int> divide_functionals(const Functionals& functionals, int parts) {
  std::vector<Point> middles;
  std::vector<double> work;
  for (const Box& box : functional_boxes(functionals)) {
    work.push_back(
        static_cast<double>(functionals.starts[work.size() + 1] - functionals.starts[work.size()]));
    middles.push_back({(box.left + box.right) / 2, (box.bottom + box.top) / 2});
  }
  return divide_places(middles, work, parts);
}

bool fills_parts(std::span<const int> owners, int parts) {
  std::vector<bool> filled(parts);
  for (const int owner : owners) filled[owner] = true;
  return std::ranges::count(filled, true) == parts;
}

std::vector<Index> held_functionals(const Functionals& functionals) {
  std::vector<Index> held;
  for (Index i = 0; i < functionals.size(); ++i) {
    if (functionals.holds(i)) held.push_back(i);
  }
  return held;
}

Functionals with_nodes_of(const Functionals& functionals, const std::function<bool(Index)>& keep) {
  Functionals kept{.grid = functionals.grid};
  for (Index i = 0; i < functionals.size(); ++i) {
    const Index first = functionals.starts[i];
    const Index count = keep(i) ? functionals.starts[i + 1] - first : 0;
    kept.add(std::span(functionals.coordinates).subspan(2 * first, 2 * count),
             std::span(functionals.weights).subspan(first, count), functionals.levels[i]);
  }
  return kept;
}

void append_functional(std::vector<double>& message, Index label, const Functionals& functionals, Index i) {
  const Index first = functionals.starts[i];
  const Index end = functionals.starts[i + 1];
  message.insert(message.end(), {static_cast<double>(label), static_cast<double>(functionals.levels[i]),
                                 static_cast<double>(end - first)});
  message.insert(message.end(), functionals.coordinates.begin() + 2 * first,
                 functionals.coordinates.begin() + 2 * end);
  message.insert(message.end(), functionals.weights.begin() + first, functionals.weights.begin() + end);
}

std::vector<SentFunctional> read_functionals(std::span<const std::vector<double>> messages) {
  std::vector<SentFunctional> sent;
  for (std::span<const double> rest : messages) {
    while (!rest.empty()) {
      const auto count = static_cast<Index>(rest[2]);
      sent.push_back({static_cast<Index>(rest[0]), static_cast<int>(rest[1]), rest.subspan(3, 2 * count),
                      rest.subspan(3 + 2 * count, count)});
      rest = rest.subspan(3 + 3 * count);
    }
  }
  std::ranges::stable_sort(sent, {}, &SentFunctional::label);
  return sent;
}

Functionals fetch_nodes(const Context& context, const Functionals& held, std::vector<Index> wanted) {
  std::ranges::sort(wanted);
  wanted.erase(std::ranges::unique(wanted).begin(), wanted.end());
  const Ranks* ranks = node_ranks(context);
  if (ranks == nullptr)
    return with_nodes_of(held, [&](Index i) { return std::ranges::binary_search(wanted, i); });

  std::vector<std::vector<double>> messages(ranks->size());
  std::vector<double> lacking;
  for (const Index i : wanted) {
    if (held.holds(i)) {
      append_functional(messages[ranks->rank()], i, held, i);
    } else {
      lacking.push_back(static_cast<double>(i));
    }
  }
  const std::vector<std::vector<double>> asked = ranks->gather_everywhere("the wanted nodes", lacking);
  for (std::size_t rank = 0; rank < asked.size(); ++rank) {
    for (const double number : asked[rank]) {
      if (const auto i = static_cast<Index>(number); held.holds(i))
        append_functional(messages[rank], i, held, i);
    }
  }
  messages = ranks->exchange("nodes", std::move(messages));
  const std::vector<SentFunctional> sent = read_functionals(messages);
  Functionals fetched{
      .starts = std::vector<Index>(held.starts.size()), .grid = held.grid, .levels = held.levels};
  for (const SentFunctional& one : sent) fetched.starts[one.label + 1] = std::ssize(one.weights);
  std::partial_sum(fetched.starts.begin(), fetched.starts.end(), fetched.starts.begin());
  fetched.coordinates.resize(2 * fetched.nodes());
  fetched.weights.resize(fetched.nodes());
  for (const SentFunctional& one : sent) {
    std::ranges::copy(one.coordinates, &fetched.coordinates[2 * fetched.starts[one.label]]);
    std::ranges::copy(one.weights, &fetched.weights[fetched.starts[one.label]]);
  }
  return fetched;
}

Functionals fetch_all_nodes(const Context& context, const Functionals& held) {
  if (node_ranks(context) == nullptr) return held;
  std::vector<Index> all(held.size());
  std::iota(all.begin(), all.end(), Index{0});
  return fetch_nodes(context, held, std::move(all));
}

std::vector<Index> whole_starts(const Context& context, const Functionals& held) {
  std::vector<Index> starts = held.starts;
  add_up(context, "the numbers of nodes", starts);
  return starts;
}

std::vector<Box> functional_boxes(const Context& context, const Functionals& held) {
  std::vector<Box> boxes = functional_boxes(held);
  add_up_members(context, "the boxes", boxes, {&Box::left, &Box::bottom, &Box::right, &Box::top});
  return boxes;
}

}  // namespace lamina
