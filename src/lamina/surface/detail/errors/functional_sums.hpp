#pragma once

#include <span>
#include <vector>

#include "lamina/thinplate/spline_space.hpp"

namespace lamina {

/// Targets that are each the sum of consecutive functionals. A functional has one level, so where nodes have
/// sizes, a target on cells of several levels needs a part for each.
class FunctionalSums {
 public:
  /// Target i has the parts from starts[i] to before starts[i + 1]. No starts stand for one part each.
  FunctionalSums(Functionals parts, std::vector<Index> starts = {});

  [[nodiscard]] Index size() const { return joined().size(); }
  /// A functional for each target, with the right places and weights, but perhaps not the right level.
  [[nodiscard]] const Functionals& joined() const { return starts_.empty() ? parts_ : joined_; }
  [[nodiscard]] FunctionalSums select(std::span<const Index> indices) const;

  /// Adds up, target by target, a matrix with a column for each part.
  [[nodiscard]] kernels::HostMatrix summed(kernels::HostMatrix by_part) const;
  [[nodiscard]] const Functionals& parts() const { return parts_; }
  /// As Representers::self_products, of that space.
  [[nodiscard]] std::vector<double> self_products(const SplineSpace& space,
                                                  const Representers& representers) const;

 private:
  Functionals parts_;
  std::vector<Index> starts_;
  Functionals joined_;
};

}  // namespace lamina
