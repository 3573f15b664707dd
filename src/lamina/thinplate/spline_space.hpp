#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "kernels/host_matrix.hpp"
#include "lamina/thinplate/field.hpp"
#include "lamina/thinplate/frame.hpp"
#include "lamina/thinplate/green.hpp"

namespace lamina {

struct Forest;
class RemoteSources;

/// The span of the representers L_i E_m of some functionals and of the polynomials of degree below m, in
/// which the thin plate spline for data on those functionals lies. All its sums are in the coordinates of its
/// frame, and go by fast summation or directly, whichever serves. Where ranks divide the nodes, it holds only
/// this rank's, which must be some.
class SplineSpace {
 public:
  /// The functionals must be in `frame` already.
  SplineSpace(const Context& context, Frame frame, Functionals functionals, int order);

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] const Frame& frame() const { return frame_; }
  [[nodiscard]] const Functionals& functionals() const { return functionals_; }
  /// Their `starts` as they would be on one rank.
  [[nodiscard]] const std::vector<Index>& all_starts() const {
    return all_starts_.empty() ? functionals_.starts : all_starts_;
  }
  [[nodiscard]] const Polynomials& polynomials() const { return polynomials_; }
  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] bool has_points_only() const { return points_only_; }
  /// The radius of a node of level 0; 0 unless nodes have sizes, as those of a map of order 1 do.
  [[nodiscard]] double ring() const { return ring_; }
  /// The level that a node of a functional of this level has on its own. Only a node with a size keeps it.
  [[nodiscard]] int lone_level(int level) const { return ring_ > 0 ? level : Functionals::scattered; }

  /// Whether the dimension and the order allow fast summation.
  [[nodiscard]] bool has_expansions() const;
  /// For fast summation. The first call builds it.
  [[nodiscard]] const DeviceTree& tree() const;
  /// The first call of each builds it, and is collective where ranks divide the nodes. The second is for
  /// there alone, and has the space's own nodes for targets.
  [[nodiscard]] const Forest& forest() const;
  [[nodiscard]] const RemoteSources& remote_sources() const;

  /// K, in the back end's memory.
  [[nodiscard]] kernels::DeviceMatrix gram() const;
  /// Gives chosen rows of it.
  [[nodiscard]] std::function<kernels::HostMatrix(std::span<const Index>)> gram_rows() const;
  /// The polynomials' part of T, on every rank.
  [[nodiscard]] std::vector<double> null_space() const;
  /// What turns the frame's lambda into that of the working coordinates: unit^(2m - d).
  [[nodiscard]] double lambda_unit() const;

 private:
  Context context_;
  Frame frame_;
  Functionals functionals_;
  std::vector<Index> all_starts_;
  int order_;
  double ring_;
  bool points_only_;
  Polynomials polynomials_;
  mutable std::recursive_mutex mutex_;
  mutable std::optional<DeviceTree> tree_;
  mutable std::shared_ptr<const Forest> forest_;
  mutable std::shared_ptr<const RemoteSources> remote_sources_;
};

/// More representers with their coefficients, in the same frame: those of a fit's active constraints.
struct ExtraTerms {
  /// Null if there are none.
  std::shared_ptr<const SplineSpace> space;
  std::vector<double> coefficients;
};

/// A member of a SplineSpace, which must outlive it, ready to be evaluated. It holds about 50 bytes for each
/// of the space's nodes. Where ranks divide those, evaluating it is collective.
class Spline {
 public:
  /// Coefficients past the space's polynomials are not read. No representer coefficients stand for zeros.
  Spline(const SplineSpace& space, std::span<const double> representer_coefficients,
         std::span<const double> polynomial_coefficients, const ExtraTerms& extra = {});

  /// Whether all such ranks give the same targets, or each gives some of its own, or none. The second divides
  /// the work too.
  enum class Targets { shared, own };

  /// Its value at each node of `targets`, which are in the space's frame.
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets,
                                             Targets kind = Targets::shared) const;
  /// The same at the nodes of the space's own functionals.
  [[nodiscard]] LargeVector<double> at_own_nodes() const;
  /// Each of `targets` applied to it.
  [[nodiscard]] std::vector<double> apply(const Functionals& targets, Targets kind = Targets::shared) const;

 private:
  /// A sum of representers; with a field, by fast summation.
  struct Part {
    const SplineSpace* space;
    std::vector<double> coefficients;
    std::optional<Field> field;
  };
  void add_part(const SplineSpace& space, std::span<const double> coefficients);
  /// `tree` is that of the targets, if there is one yet.
  [[nodiscard]] LargeVector<double> at_nodes(const Functionals& targets, const DeviceTree* tree,
                                             Targets kind) const;
  /// The space's own part, at this rank's targets, whose tree is null if there are none.
  [[nodiscard]] LargeVector<double> with_other_ranks(const DeviceTree* tree) const;

  const SplineSpace* space_;
  std::shared_ptr<const SplineSpace> extra_space_;
  std::vector<Part> parts_;
  std::vector<double> polynomial_coefficients_;
};

/// The representers of a SplineSpace, which must outlive this, one by one. Targets are in the space's frame.
/// Several threads may use it at once.
class Representers {
 public:
  explicit Representers(const SplineSpace& space);

  /// L_i L'_j E_m: a row for each of the `chosen` functionals L of the space, and a column for each target
  /// L'.
  [[nodiscard]] kernels::HostMatrix applied(std::span<const Index> chosen, const Functionals& targets) const;
  /// With a row for every functional of the space. Collective where ranks divide the nodes; the others take
  /// only functionals that this rank holds.
  [[nodiscard]] kernels::HostMatrix applied(const Functionals& targets) const;
  /// A column for each node of `targets` instead. Faster where those are many and close together.
  [[nodiscard]] kernels::HostMatrix at_nodes(std::span<const Index> chosen, const Functionals& targets) const;
  /// That of self_products() for one node of weight 1.
  [[nodiscard]] double self_product(int level) const;
  /// L'_j L'_j E_m.
  [[nodiscard]] std::vector<double> self_products(const Functionals& targets) const;

 private:
  const SplineSpace* space_;
  std::optional<Field> field_;
};

/// The nodes of some functionals, as points, which have no level.
[[nodiscard]] Functionals nodes_as_points(const Functionals& functionals);

}  // namespace lamina
