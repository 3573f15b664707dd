#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "lamina/smoothing/dense/leave_one_out.hpp"
#include "lamina/smoothing/dense/reduction.hpp"
#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/smoothing/prepared_values.hpp"
#include "lamina/smoothing/search/criteria.hpp"

namespace lamina {

/// A factorised SmoothingProblem: scores and solves at any lambda, in the caller's units, and decides
/// nothing. Several threads may use it at once.
class DenseSystem {
 public:
  DenseSystem(const Context& context, SmoothingProblem problem, const DenseOptions& options);
  DenseSystem(const Context& context, SmoothingProblem problem, const ArchiveReader& archive);
  void save(ArchiveWriter& archive) const;

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] Index size() const { return null_space_.size(); }
  /// n - M. If it is 0, there is no grid and nothing to measure.
  [[nodiscard]] Index contrasts() const { return null_space_.size() - null_space_.dimension(); }
  [[nodiscard]] const NullSpace& null_space() const { return null_space_; }
  [[nodiscard]] double lambda_unit() const { return lambda_unit_; }
  /// Only if there are contrasts.
  [[nodiscard]] const Reduction& reduction() const { return *reduction_; }
  /// n lambda', which is added to the diagonal.
  [[nodiscard]] double shift_of(double lambda) const;
  /// The first M columns of Q' P S K S P' Q.
  [[nodiscard]] const kernels::HostMatrix& border() const { return border_; }
  /// The useful range of lambda. The first call lays it out.
  [[nodiscard]] const LambdaGrid& grid() const { return scan().grid; }

  /// Costs O(n^2). `values` must outlive the result. Throws InputError unless there are n finite ones.
  [[nodiscard]] PreparedValues prepare(std::span<const double> values) const;

  /// Costs O(n width^2). Nothing if the system is not positive definite in floating point.
  [[nodiscard]] std::optional<FitMeasures> measure(const PreparedValues& data, double lambda) const;
  /// The same with what the `options` add, and faster at the lambdas of the grid. Both arguments must outlive
  /// the result.
  [[nodiscard]] Measurer measurer(const PreparedValues& data, const SmoothingOptions& options) const;

  /// Solves and refines, in O(n^2). Of the summary, only the penalty and the residual are set. The residual
  /// is infinite if there is no solution at all. With a `start` for c, T'c keeps its value instead of 0.
  [[nodiscard]] Solution solve(const PreparedValues& data, double lambda,
                               std::vector<double> start = {}) const;

 private:
  /// The grid, and at each of its lambdas the measures that do not depend on the values.
  struct Scan {
    LambdaGrid grid;
    std::map<double, FitMeasures> measures;
  };

  [[nodiscard]] const Scan& scan() const;
  void take_scale();
  [[nodiscard]] FitMeasures geometric_measures(const kernels::BandCholesky& factor, double shift) const;
  [[nodiscard]] std::optional<FitMeasures> measure(const PreparedValues& data, double lambda,
                                                   const FitMeasures* known) const;
  [[nodiscard]] std::vector<double> reduce(std::span<const double> values) const;
  [[nodiscard]] std::vector<double> times_gram(std::span<const double> coefficients) const;

  Context context_;
  /// lambda over its shift.
  double lambda_per_shift_;
  double lambda_unit_;
  NullSpace null_space_;
  /// None if n = M.
  std::unique_ptr<const Reduction> reduction_;
  /// The trace of B, unless that is lost in rounding.
  double scale_ = 1;
  kernels::HostMatrix border_;
  mutable std::mutex mutex_;
  mutable std::optional<LeaveOneOut> leave_one_out_;
  mutable std::once_flag scanned_;
  mutable Scan scan_;
};

}  // namespace lamina
