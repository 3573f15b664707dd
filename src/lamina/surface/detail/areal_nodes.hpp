#pragma once

#include <compare>
#include <span>
#include <vector>

#include "lamina/quadrature/region.hpp"
#include "lamina/surface/surface_fit.hpp"
#include "lamina/thinplate/spline_space.hpp"

// Weighted sums over the nodes of a fit to region means. Not part of the public interface.
namespace lamina {

/// A weight on one of the nodes of a SplineSpace.
struct NodeWeight {
  Index node = 0;
  double weight = 0;
};

/// A cell of the grid halved `level` times.
struct LatticeCell {
  int level = 0;
  Index row = 0;
  Index column = 0;

  friend auto operator<=>(const LatticeCell&, const LatticeCell&) = default;
};

/// Divides the nodes of one of a space's region means among parts of its region.
class NodeDivider {
 public:
  /// `region` is in working coordinates.
  NodeDivider(const SplineSpace& space, Index site, const Region& region);

  /// For each node that `part` reaches, the share that it has of the region's ground in that node's cell.
  [[nodiscard]] std::vector<NodeWeight> shares(const Region& part) const;

 private:
  struct Node {
    LatticeCell cell;
    Index index = 0;
    /// The share of the cell that the region covers.
    double fraction = 0;
  };

  /// Calls visit(position in nodes_, covered fraction) for each node whose cell `region` covers.
  template <class Visit>
  void for_each_covered(const Region& region, Visit visit) const;

  int level_;
  Grid lattice_;
  double area_;
  /// In the order of their cells.
  std::vector<Node> nodes_;
  /// Nodes whose ground is lost in rounding. Parts share these by their whole areas.
  std::vector<Index> hairlines_;
};

/// The centre of the cell of one of a site's nodes, in working coordinates.
[[nodiscard]] Point node_centre(const SplineSpace& space, Index site, Index node);

/// The value that each node of the fit's space stands for. Those of a region average to its fitted mean.
[[nodiscard]] LargeVector<double> balanced_node_values(const SurfaceFit& fit);

/// Appends the sum in working coordinates, with one node for each cell, as
/// SurfaceFit::standard_errors_of_sums takes it: its parts, of which only order 1 has several, and then their
/// end among the `starts`.
void add_node_sum(const SplineSpace& space, std::span<const NodeWeight> sum, Functionals& parts,
                  std::vector<Index>& starts);

}  // namespace lamina
