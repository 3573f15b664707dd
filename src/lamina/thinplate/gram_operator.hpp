#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "lamina/core/blocks.hpp"
#include "lamina/core/division.hpp"
#include "lamina/thinplate/spline_space.hpp"

namespace lamina {

/// K without its n^2 entries, in time and memory in proportion to n. Where ranks divide the nodes, making it
/// and all but entries() are collective, and vectors are whole on every rank.
class GramOperator {
 public:
  explicit GramOperator(Context context) : context_(std::move(context)) {}
  virtual ~GramOperator() = default;

  /// Its products, which must not outlive it.
  [[nodiscard]] virtual DeviceMap product(Index vectors) const = 0;
  [[nodiscard]] DeviceMapMaker products() const {
    return [this](Index vectors) { return product(vectors); };
  }
  [[nodiscard]] VectorBlock times_block(const VectorBlock& coefficients) const {
    return apply_on_device(context_, products(), coefficients);
  }
  [[nodiscard]] std::vector<double> times(std::span<const double> coefficients) const {
    return std::move(times_block(VectorBlock(1, {coefficients.begin(), coefficients.end()}))[0]);
  }
  /// Lets entries() take these functionals as well as the rank's own, in place of the last ones invited.
  virtual void invite(std::span<const Index> /*guests*/) const {}
  [[nodiscard]] virtual std::vector<double> entries(std::span<const std::pair<Index, Index>> pairs) const = 0;
  /// Frees what only entries() needs. A later call of that builds it again, but for the guests.
  virtual void trim() const {}

 protected:
  /// Where ranks divide the nodes, gives each the rows of the others, in which it has 0.
  void complete_rows(kernels::MatrixView products) const {
    if (node_ranks(context_) == nullptr) return;
    VectorBlock block = to_host(context_, products);
    for (std::vector<double>& vector : block) add_up(context_, "a product", vector);
    to_device(context_, block, products);
  }

  Context context_;
};

/// The space must have expansions, and outlive the result.
[[nodiscard]] std::unique_ptr<const GramOperator> make_point_operator(const SplineSpace& space);
/// For any functionals. A product does not touch their nodes: near functionals meet through a sparse matrix,
/// and the others through their moments.
[[nodiscard]] std::unique_ptr<const GramOperator> make_region_operator(const SplineSpace& space);
/// Whichever of the two serves.
[[nodiscard]] inline std::unique_ptr<const GramOperator> make_gram_operator(const SplineSpace& space) {
  return space.has_points_only() ? make_point_operator(space) : make_region_operator(space);
}

}  // namespace lamina
