#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "kernels/device_array.hpp"
#include "lamina/core/archive.hpp"
#include "lamina/core/context.hpp"
#include "lamina/smoothing/options.hpp"
#include "lamina/smoothing/posterior.hpp"
#include "lamina/smoothing/smoother.hpp"

namespace lamina {

/// A penalised problem in its representers: f = sum c_i xi_i + sum d_v phi_v, where
/// (K + n lambda' W^-1) c + T d = z and T'c = 0, with lambda' = lambda / lambda_unit.
struct SmoothingProblem {
  /// K, n by n with both triangles set, positive definite on the vectors c with T'c = 0.
  kernels::DeviceMatrix gram;
  /// T, n by M, column after column: L_i phi_v.
  std::vector<double> null_space;
  /// The diagonal of W, all positive; empty for ones.
  std::vector<double> weights;
  /// Turns the lambda of K's scaled coordinates into the caller's. Options and summaries use the caller's.
  double lambda_unit = 1;
  /// Stands in for `gram` where the context divides the matrix: chosen rows of K. Weights must be given.
  std::function<kernels::HostMatrix(std::span<const Index> rows)> gram_rows;
};

struct DenseOptions {
  /// Finds the full eigensystem in place of a band form. That takes several times as long and four times the
  /// memory, and makes each lambda cheaper. It is always taken where dense algebra runs on a device.
  bool eigensystem = false;
};

/// Factorises a problem once, in O(n^3), and then fits any values at any lambda in O(n^2).
class DenseSmoother : public Smoother {
 public:
  /// Throws InputError if n < M or T has dependent columns, or for a weight that is not positive and
  /// finite; LimitError if memory is short.
  DenseSmoother(const Context& context, SmoothingProblem problem, const DenseOptions& options = {});

  /// Throws ConditioningError if rounding spoils the solve at a given lambda, and InputError unless there
  /// are n finite values and lambda is finite and not negative. Several threads may call it at once.
  [[nodiscard]] Solution fit(std::span<const double> values,
                             const SmoothingOptions& options = {}) const override;

  [[nodiscard]] const DenseSystem& system() const { return *system_; }
  [[nodiscard]] Posterior posterior(double lambda) const { return {system_, lambda}; }

  /// Stores the factorisation under "factorisation/", for any back end to read.
  void save(ArchiveWriter& archive) const;
  /// Takes it back in O(n^2). `problem` is the one that was factorised, without its Gram matrix.
  DenseSmoother(const Context& context, SmoothingProblem problem, const ArchiveReader& archive);

 private:
  std::shared_ptr<const DenseSystem> system_;
};

}  // namespace lamina
