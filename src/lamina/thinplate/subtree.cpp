#include "lamina/thinplate/subtree.hpp"

#include <cmath>

#include "lamina/core/error.hpp"

namespace lamina::detail {
namespace {

double length(double dx, double dy) {
  return std::sqrt(dx * dx + dy * dy);
}

}  // namespace

double Bounds::half_diagonal() const {
  return length(right - left, top - bottom) / 2;
}

BoundedCluster join(const BoundedCluster& first, const BoundedCluster& second, Index child) {
  Bounds bounds = first.bounds;
  bounds.include(second.bounds);
  const Point middle = bounds.middle();
  const auto reach = [&](const kernels::Cluster& c) {
    return length(c.x - middle.x, c.y - middle.y) + c.radius;
  };
  return {{.x = middle.x,
           .y = middle.y,
           .radius = std::min(bounds.half_diagonal(), std::max(reach(first.cluster), reach(second.cluster))),
           .first = first.cluster.first,
           .count = first.cluster.count + second.cluster.count,
           .child = static_cast<std::int32_t>(child),
           .patch = -1},
          bounds};
}

BoundedCluster SubtreeBuilder::build(std::span<const std::int32_t> members, Index first) {
  next_node_ = first;
  pieces_.clear();
  const bool on_lattice = functionals_.levels[members[0]] != Functionals::scattered;
  if (on_lattice) {
    cut_into_patches(members[0]);
  } else {
    for (const std::int32_t i : members) {
      for (Index j = functionals_.starts[i]; j < functionals_.starts[i + 1]; ++j) {
        pieces_.push_back(
            {functionals_.node(j)[0], functionals_.node(j)[1], static_cast<std::int32_t>(j), 1, i});
      }
    }
  }
  return divide(pieces_, on_lattice);
}

// Nodes come in rows, so there are several times fewer pieces to sort than nodes.
void SubtreeBuilder::cut_into_patches(std::int32_t functional) {
  const Index begin = functionals_.starts[functional];
  const Index end = functionals_.starts[functional + 1];
  const double* xy = functionals_.coordinates.data();
  Bounds bounds;
  for (Index j = begin; j < end; ++j) bounds.include(xy[2 * j], xy[2 * j + 1]);
  const double per_patch =
      std::ldexp(1 / (tree_.cell * kernels::patch_side), functionals_.levels[functional]);
  const auto number = [&](double offset) {
    return static_cast<double>(static_cast<Index>(offset * per_patch));
  };
  for (Index j = begin; j < end;) {
    const double column = number(xy[2 * j] - bounds.left);
    const double right = bounds.left + (column + 1) / per_patch;
    const Index first = j++;
    while (j < end && xy[2 * j + 1] == xy[2 * first + 1] && xy[2 * j] > xy[2 * first] && xy[2 * j] < right)
      ++j;
    pieces_.push_back({column, number(xy[2 * first + 1] - bounds.bottom), static_cast<std::int32_t>(first),
                       static_cast<std::int32_t>(j - first), functional});
  }
}

BoundedCluster SubtreeBuilder::divide(std::span<Piece> pieces, bool on_lattice) {
  const Bounds bounds = bounds_of(pieces);
  if (on_lattice
          ? bounds.left == bounds.right && bounds.bottom == bounds.top
          : std::ssize(pieces) <= options_.leaf_nodes && bounds.half_diagonal() <= options_.leaf_radius) {
    return make_leaf(pieces, on_lattice);
  }
  const Index half = halve(pieces, bounds);
  const Index child = std::ssize(clusters);
  clusters.resize(child + 2);
  const BoundedCluster first = divide(pieces.first(half), on_lattice);
  const BoundedCluster second = divide(pieces.subspan(half), on_lattice);
  clusters[child] = first.cluster;
  clusters[child + 1] = second.cluster;
  return join(first, second, child);
}

BoundedCluster SubtreeBuilder::make_leaf(std::span<const Piece> pieces, bool on_lattice) {
  const Index first = next_node_;
  Index node = first;
  Bounds bounds;
  const double* xy = functionals_.coordinates.data();
  double* x = tree_.x.data();
  double* y = tree_.y.data();
  for (const Piece& piece : pieces) {
    for (Index j = piece.origin; j < piece.origin + piece.count; ++j, ++node) {
      x[node] = xy[2 * j];
      y[node] = xy[2 * j + 1];
      bounds.include(xy[2 * j], xy[2 * j + 1]);
      tree_.weights[node] = functionals_.weights[j];
      tree_.owners[node] = piece.owner;
      tree_.origins[node] = static_cast<std::int32_t>(j);
    }
  }
  next_node_ = node;
  if (node - first > kernels::patch_slots) {
    throw InputError("a functional with a lattice level repeats a node; mark it as scattered");
  }
  const Point middle = bounds.middle();
  double squared = 0;
  for (Index j = first; j < node; ++j) {
    squared =
        std::max(squared, (x[j] - middle.x) * (x[j] - middle.x) + (y[j] - middle.y) * (y[j] - middle.y));
  }
  std::int32_t patch = -1;
  if (on_lattice) {
    const int level = functionals_.levels[pieces[0].owner];
    const double steps = std::ldexp(1 / tree_.cell, level);
    patch = static_cast<std::int32_t>(patches.size());
    patches.push_back({.x = bounds.left,
                       .y = bounds.bottom,
                       .inverse_spacing = steps,
                       .functional = pieces[0].owner,
                       .level = static_cast<std::int16_t>(level),
                       .columns = static_cast<std::int8_t>((bounds.right - bounds.left) * steps + 1),
                       .rows = static_cast<std::int8_t>((bounds.top - bounds.bottom) * steps + 1)});
  }
  const double ring = std::ldexp(options_.ring, on_lattice ? -patches.back().level : 0);
  if (ring > 0) bounds.include({middle.x - ring, middle.y - ring, middle.x + ring, middle.y + ring});
  return {{middle.x, middle.y, std::max(std::sqrt(squared), ring), first,
           static_cast<std::int32_t>(node - first), -1, patch},
          bounds};
}

}  // namespace lamina::detail
