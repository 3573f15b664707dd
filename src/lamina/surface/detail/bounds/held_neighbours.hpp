#pragma once

#include <memory>
#include <span>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

namespace lamina {

/// Chooses the members of the local splines that tie held nodes to each other and to the data. Rows count
/// the data first, and then the held nodes. Each set starts with the row that the others predict.
class HeldNeighbours {
 public:
  using Sets = std::vector<std::vector<Index>>;

  HeldNeighbours(const Context& context, const Functionals& data, int order);
  ~HeldNeighbours();

  /// Each held node, from coarse to fine, with its nearest predecessors and data. Then each region with some
  /// of the held nodes in and around it: they nearly fix its mean, which none of the first sets can tell.
  [[nodiscard]] Sets for_factor(const Functionals& held, std::size_t most_in_region) const;
  /// Each held node that is `leaving`, with the nearest that stay and the nearest data.
  [[nodiscard]] Sets for_leaving(const Functionals& held, const std::vector<bool>& leaving) const;

  /// The datum whose box is nearest to a held node.
  [[nodiscard]] Index nearest_datum(const Functionals& held, Index node) const;

 private:
  struct Boxes;
  Context context_;
  int near_nodes_;
  int near_data_;
  std::unique_ptr<const Boxes> boxes_;
};

}  // namespace lamina
