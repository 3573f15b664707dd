#include "lamina/quadrature/repeats.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>
#include <utility>

#include "lamina/quadrature/held.hpp"
#include "lamina/quadrature/rounding.hpp"

// Each functional gets one number, its key, that moves little when the functional does. After a sort by key,
// only near neighbours need comparing node by node.

namespace lamina {
namespace {

constexpr double site_tolerance = 2e-9;
constexpr double weight_tolerance = 1e-7;

struct Keyed {
  double key = 0;
  Index index = 0;

  friend bool operator<(const Keyed& a, const Keyed& b) { return a.key < b.key; }
};

class Comparison {
 public:
  explicit Comparison(const Functionals& functionals) : set_(functionals), axes_(functionals.dimension) {
    double extent = 0;
    for (int k = 0; k < set_.dimension; ++k) {
      double low = set_.node(0)[k];
      double high = low;
      for (Index j = 1; j < set_.nodes(); ++j) {
        low = std::min(low, set_.node(j)[k]);
        high = std::max(high, set_.node(j)[k]);
      }
      extent = std::max(extent, high - low);
      // No rational relation holds among these cosines, so the points of a lattice project apart.
      axes_[k] = {low, std::cos(k + 1.0), detail::rounding_error(low, high)};
    }
    for (Axis& axis : axes_) axis.tolerance += site_tolerance * extent;
  }

  /// The functionals sorted by key, and the most by which the keys of equal ones differ.
  [[nodiscard]] std::pair<std::vector<Keyed>, double> keys() const {
    std::vector<Keyed> sorted;
    double radius = 0;
    for (const Index i : held_functionals(set_)) sorted.push_back({key(i, radius), i});
    std::sort(sorted.begin(), sorted.end());
    double shift = 0;
    for (const Axis& axis : axes_) shift += std::abs(axis.direction) * axis.tolerance;
    return {std::move(sorted), 4 * shift + 16 * weight_tolerance * radius};
  }

  [[nodiscard]] bool equal(Index a, Index b) const {
    const double allowed = weight_tolerance * std::max(mass(a), mass(b));
    if (match(nodes_of(a), nodes_of(b), allowed)) return true;
    if (nodes_of(a).size() == 1 && nodes_of(b).size() == 1) return false;
    return match(sorted_nodes_of(a), sorted_nodes_of(b), allowed);
  }

 private:
  struct Axis {
    double origin = 0;
    double direction = 0;
    double tolerance = 0;
  };

  [[nodiscard]] std::ranges::iota_view<Index, Index> nodes_of(Index i) const {
    return {set_.starts[i], set_.starts[i + 1]};
  }

  [[nodiscard]] std::vector<Index> sorted_nodes_of(Index i) const {
    std::vector<Index> nodes(nodes_of(i).size());
    std::iota(nodes.begin(), nodes.end(), set_.starts[i]);
    std::ranges::sort(nodes, {}, [this](Index j) { return projection(j); });
    return nodes;
  }

  [[nodiscard]] double magnitude(Index j) const { return std::abs(set_.weights[j]); }

  [[nodiscard]] double mass(Index i) const {
    double sum = 0;
    for (const Index j : nodes_of(i)) sum += magnitude(j);
    return sum;
  }

  [[nodiscard]] double projection(Index j) const {
    double sum = 0;
    for (int k = 0; k < set_.dimension; ++k) sum += axes_[k].direction * (set_.node(j)[k] - axes_[k].origin);
    return sum;
  }

  /// The mean of the projected nodes plus their mean deviation, which parts concentric regions. Raises
  /// `radius` to the largest deviation.
  [[nodiscard]] double key(Index i, double& radius) const {
    const double total = mass(i);
    if (total == 0) return 0;
    double mean = 0;
    for (const Index j : nodes_of(i)) mean += magnitude(j) * projection(j);
    mean /= total;
    double spread = 0;
    for (const Index j : nodes_of(i)) {
      const double deviation = std::abs(projection(j) - mean);
      spread += magnitude(j) * deviation;
      radius = std::max(radius, deviation);
    }
    // With a factor of 1, all pairs of nodes that share an end would share a key.
    return mean + std::cos(1.0) * spread / total;
  }

  [[nodiscard]] bool same_site(Index a, Index b) const {
    for (int k = 0; k < set_.dimension; ++k) {
      if (std::abs(set_.node(a)[k] - set_.node(b)[k]) > axes_[k].tolerance) return false;
    }
    return true;
  }

  /// Walks two lists of nodes in step. Where they part, the lighter node counts as missing from the other.
  template <class Nodes>
  [[nodiscard]] bool match(const Nodes& first, const Nodes& second, double allowed) const {
    auto a = first.begin();
    auto b = second.begin();
    while (allowed >= 0 && (a != first.end() || b != second.end())) {
      if (a != first.end() && b != second.end() && same_site(*a, *b)) {
        allowed -= std::abs(set_.weights[*a++] - set_.weights[*b++]);
      } else if (b == second.end() || (a != first.end() && magnitude(*a) < magnitude(*b))) {
        allowed -= magnitude(*a++);
      } else {
        allowed -= magnitude(*b++);
      }
    }
    return allowed >= 0;
  }

  const Functionals& set_;
  std::vector<Axis> axes_;
};

/// Functionals that are linked by equality.
struct EqualGroup {
  /// One for each distinct key, in rising order, so that many copies cost one comparison.
  std::vector<Keyed> distinct;
  std::vector<Index> members;

  [[nodiscard]] bool admits(const Keyed& next, double reach, const Comparison& comparison) const {
    for (auto other = distinct.rbegin(); other != distinct.rend() && next.key - other->key <= reach;
         ++other) {
      if (comparison.equal(next.index, other->index)) return true;
    }
    return false;
  }

  void append(const Keyed& next) {
    if (distinct.empty() || distinct.back() < next) distinct.push_back(next);
    members.push_back(next.index);
  }

  /// Leaves `other` empty.
  void absorb(EqualGroup& other) {
    const auto added = distinct.insert(distinct.end(), other.distinct.begin(), other.distinct.end());
    std::inplace_merge(distinct.begin(), added, distinct.end());
    members.insert(members.end(), other.members.begin(), other.members.end());
    other = {};
  }

  /// Records the lowest index for each member, and leaves the group empty.
  void close(std::vector<Index>& first) {
    const Index lowest = std::ranges::min(members);
    for (const Index i : members) first[i] = lowest;
    members.clear();
  }
};

/// 0 for those without nodes.
std::vector<Index> first_equal_held(const Functionals& functionals) {
  std::vector<Index> first(functionals.size());
  if (functionals.nodes() == 0) return first;
  const Comparison comparison(functionals);
  const auto [sorted, reach] = comparison.keys();

  std::vector<EqualGroup> open;
  for (const Keyed& next : sorted) {
    EqualGroup* home = nullptr;
    for (EqualGroup& group : open) {
      if (next.key - group.distinct.back().key > reach) {
        group.close(first);
      } else if (group.admits(next, reach, comparison)) {
        if (home == nullptr) {
          home = &group;
        } else {
          home->absorb(group);
        }
      }
    }
    (home != nullptr ? *home : open.emplace_back()).append(next);
    std::erase_if(open, [](const EqualGroup& group) { return group.members.empty(); });
  }
  for (EqualGroup& group : open) group.close(first);
  return first;
}

}  // namespace

std::vector<Index> first_equal(const Functionals& functionals) {
  functionals.validate();
  return first_equal_held(functionals);
}

std::vector<Index> first_equal(const Context& context, const Functionals& held) {
  std::vector<Index> first = first_equal_held(held);
  add_up(context, "the repeats", first);
  return first;
}

}  // namespace lamina
