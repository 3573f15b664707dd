#pragma once

#include <mutex>
#include <vector>

#include "lamina/constraints/constraint_source.hpp"
#include "lamina/surface/candidates.hpp"

namespace lamina {

/// Constraints on a thin plate spline, as the constraint solver asks about them. The plan must outlive it.
class SurfaceConstraints final : public ConstraintSource {
 public:
  SurfaceConstraints(const SurfacePlan::State& plan, const Constraints& constraints);

  [[nodiscard]] Products products(std::span<const Index> keys) const override;
  [[nodiscard]] kernels::HostMatrix gram(std::span<const Index> rows,
                                         std::span<const Index> columns) const override;
  [[nodiscard]] bool has_sample() const override;
  [[nodiscard]] Violations violations(const ConstrainedSolution& fit, Scope scope,
                                      double noise) const override;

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
  /// Without their signs.
  [[nodiscard]] Functionals functionals_of(std::span<const Index> keys) const;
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
