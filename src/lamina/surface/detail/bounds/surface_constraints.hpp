#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "lamina/constraints/constraint_source.hpp"
#include "lamina/surface/detail/bounds/candidates.hpp"

namespace lamina {

/// Constraints on a thin plate spline, as the constraint solver asks about them. The plan must outlive it.
/// Where ranks divide the nodes, a key means the same on all, and calls that take or give many are
/// collective.
class SurfaceConstraints final : public ConstraintSource {
 public:
  SurfaceConstraints(const SurfacePlan::State& plan, const Constraints& constraints);

  [[nodiscard]] Products products(std::span<const Index> keys) const override;
  [[nodiscard]] kernels::HostMatrix gram(std::span<const Index> rows,
                                         std::span<const Index> columns) const override;
  [[nodiscard]] bool has_sample() const override;
  [[nodiscard]] Violations violations(const ConstrainedSolution& fit, Scope scope,
                                      double noise) const override {
    return violations(fit, scope, noise, 1);
  }
  /// With up to `breadth` keys from each hollow.
  [[nodiscard]] Violations violations(const ConstrainedSolution& fit, Scope scope, double noise,
                                      Index breadth) const;

  /// Keys as N f >= bound or N f <= bound: the functionals N, the bounds, and 1 or -1 for which of the two.
  [[nodiscard]] Functionals functionals_of(std::span<const Index> keys) const;
  [[nodiscard]] std::vector<double> bounds_of(std::span<const Index> keys) const;
  [[nodiscard]] double sign_of(Index key) const { return entry_of(key).sign(); }
  /// The volume that a key's node stands for, and its distance to the next.
  [[nodiscard]] std::vector<double> volumes_of(std::span<const Index> keys) const;
  [[nodiscard]] double spacing_of(Index key) const;
  /// The keys of all the nodes of a map's region, if its mean can take this value only by lying on a bound
  /// and this rank holds it.
  [[nodiscard]] std::vector<Index> nodes_on_bound(Index region, double value) const;
  [[nodiscard]] double tolerance() const { return tolerance_; }

  /// The representers that the active constraints add to the fit; none if there are none.
  [[nodiscard]] ExtraTerms extra_terms(const ConstrainedSolution& fit) const;

 private:
  /// What a key stands for.
  struct Entry {
    Index family;
    Index candidate;
    bool upper;

    [[nodiscard]] double sign() const { return upper ? -1 : 1; }
  };
  [[nodiscard]] Index key_of(const Entry& entry) const;
  [[nodiscard]] Entry entry_of(Index key) const;
  /// The region of a candidate that is a node of the map.
  [[nodiscard]] Index region_of(const Entry& entry) const;
  /// `number(entry)` for each key, with the candidate numbered as on the rank that holds it.
  [[nodiscard]] std::vector<double> looked_up(std::span<const Index> keys,
                                              const std::function<double(const Entry&)>& number) const;

  /// Each candidate of a family applied to the fit.
  [[nodiscard]] LargeVector<double> values_of(Index family, const Solution& solution,
                                              const ExtraTerms& extra) const;

  const SurfacePlan::State* plan_;
  double tolerance_;
  std::vector<Candidates> families_;
  Representers representers_;
  /// The data's representers at the candidates of small families, made when first needed.
  mutable std::mutex mutex_;
  mutable std::vector<kernels::HostMatrix> tables_;
};

}  // namespace lamina
