#include "lamina/surface/detail/bounds/held_neighbours.hpp"

// Boost.Geometry 1.74 includes a header that Boost itself deprecates.
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <algorithm>
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <boost/iterator/function_output_iterator.hpp>

#include "lamina/core/runs.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/thinplate/neighbours.hpp"

namespace lamina {
namespace {

namespace geometry = boost::geometry;
using BoxCorner = geometry::model::point<double, 2, geometry::cs::cartesian>;
using PlaceBox = geometry::model::box<BoxCorner>;
using BoxEntry = std::pair<PlaceBox, Index>;
// Many boxes lie equally near a node, and which of them are taken steers a fit within its bound tolerance.
// lamina::BoxTree breaks those ties differently, so using it here would move fitted surfaces.
using RTree = geometry::index::rtree<BoxEntry, geometry::index::linear<16>>;

BoxCorner place_of(const Functionals& functionals, Index node) {
  return {functionals.node(node)[0], functionals.node(node)[1]};
}

template <class Query>
void append_rows(const RTree& tree, const Query& query, std::vector<Index>& rows) {
  tree.query(query, boost::make_function_output_iterator(
                        [&](const BoxEntry& entry) { rows.push_back(entry.second); }));
}

void append_nearest(const RTree& tree, const BoxCorner& place, int count, std::vector<Index>& rows) {
  append_rows(tree, geometry::index::nearest(place, static_cast<unsigned>(count)), rows);
}

/// Of the nodes that are not left out, under their rows.
RTree tree_of_nodes(const Functionals& nodes, Index first_row, const std::vector<bool>& left_out) {
  std::vector<BoxEntry> entries;
  for (Index j = 0; j < nodes.size(); ++j) {
    if (!left_out[j]) entries.emplace_back(PlaceBox(place_of(nodes, j), place_of(nodes, j)), first_row + j);
  }
  return RTree(entries);
}

PlaceBox widened(const PlaceBox& box, double share) {
  const BoxCorner& low = box.min_corner();
  const BoxCorner& high = box.max_corner();
  const double margin = share * std::min(high.get<0>() - low.get<0>(), high.get<1>() - low.get<1>());
  return {{low.get<0>() - margin, low.get<1>() - margin}, {high.get<0>() + margin, high.get<1>() + margin}};
}

}  // namespace

struct HeldNeighbours::Boxes {
  std::vector<BoxEntry> data;
  RTree tree;
};

HeldNeighbours::HeldNeighbours(const Context& context, const Functionals& data, int order)
    : context_(context), near_nodes_(12 * std::max(order - 1, 1)), near_data_(8 * std::max(order - 1, 1)) {
  std::vector<BoxEntry> entries;
  for (const Box& box : functional_boxes(context, data))
    entries.emplace_back(PlaceBox({box.left, box.bottom}, {box.right, box.top}), entries.size());
  boxes_ = std::make_unique<Boxes>(entries, RTree(entries));
}

HeldNeighbours::~HeldNeighbours() = default;

Index HeldNeighbours::nearest_datum(const Functionals& held, Index node) const {
  std::vector<Index> rows;
  append_nearest(boxes_->tree, place_of(held, node), 1, rows);
  return rows[0];
}

HeldNeighbours::Sets HeldNeighbours::for_factor(const Functionals& held, std::size_t most_in_region) const {
  const Index n = std::ssize(boxes_->data);
  const std::vector<Index> lists = nearest_predecessors(context_, held, {}, near_nodes_);
  Sets sets(held.size() + n);
  std::vector<Index> ranks(held.size());
  for_each_index(context_, held.size(), [&](Index rank) {
    const auto list = std::span(lists).subspan(rank * (near_nodes_ + 1), near_nodes_ + 1);
    ranks[list[0]] = rank;
    for (const Index node : list) {
      if (node >= 0) sets[rank].push_back(n + node);
    }
    append_nearest(boxes_->tree, place_of(held, list[0]), near_data_, sets[rank]);
  });

  const RTree nodes = tree_of_nodes(held, n, std::vector<bool>(held.size()));
  for_each_index(context_, n, [&](Index i) {
    const PlaceBox& box = boxes_->data[i].first;
    std::vector<Index> rows;
    append_rows(nodes, geometry::index::intersects(widened(box, 0.15)), rows);
    if (rows.size() < 3) return;
    std::ranges::sort(rows, {}, [&](Index row) { return ranks[row - n]; });
    rows.resize(std::min(rows.size(), most_in_region));
    const BoxCorner middle((box.min_corner().get<0>() + box.max_corner().get<0>()) / 2,
                           (box.min_corner().get<1>() + box.max_corner().get<1>()) / 2);
    append_nearest(boxes_->tree, middle, near_data_ + 4, rows);
    std::erase(rows, i);
    rows.insert(rows.begin(), i);
    sets[held.size() + i] = std::move(rows);
  });
  std::erase_if(sets, [](const auto& set) { return set.empty(); });
  return sets;
}

HeldNeighbours::Sets HeldNeighbours::for_leaving(const Functionals& held,
                                                 const std::vector<bool>& leaving) const {
  const Index n = std::ssize(boxes_->data);
  const RTree staying = tree_of_nodes(held, n, leaving);
  Sets sets;
  for (Index j = 0; j < held.size(); ++j) {
    if (leaving[j]) sets.push_back({n + j});
  }
  for_each_index(context_, std::ssize(sets), [&](Index k) {
    const BoxCorner place = place_of(held, sets[k][0] - n);
    append_nearest(staying, place, near_nodes_, sets[k]);
    append_nearest(boxes_->tree, place, near_data_, sets[k]);
  });
  return sets;
}

}  // namespace lamina
