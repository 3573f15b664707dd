#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "lamina/smoothing/criteria.hpp"
#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/smoothing/leave_one_out.hpp"
#include "lamina/smoothing/reduction.hpp"

namespace lamina {

/// The largest error that a solve may leave, as a share of the spread of the data.
inline constexpr double residual_limit = 1e-6;

/// What errors are measured against: the range of the values, or their size if they are all equal.
[[nodiscard]] double spread_of(std::span<const double> values);

/// What the least-squares polynomial leaves of the values; zeros if that is only rounding. Adds the
/// polynomial to `trend`.
[[nodiscard]] std::vector<double> without_trend(const NullSpace& null_space, std::span<const double> values,
                                                std::span<double> trend);

/// One set of values, made ready for a DenseSystem.
struct PreparedValues {
  std::span<const double> values;
  double spread = 0;
  /// The least-squares polynomial, and what it leaves of the values; zeros if that is only rounding.
  std::vector<double> trend;
  std::vector<double> detrended;
  /// U' times the contrasts.
  std::vector<double> reduced;
};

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
  /// The same, but faster at the lambdas of the grid.
  [[nodiscard]] Measurer measurer(const PreparedValues& data, bool leave_one_out = false) const;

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
  /// The solution with these c and the best d for them. Sets `errors` to what it leaves in the system.
  [[nodiscard]] Solution complete(const PreparedValues& data, double shift, std::vector<double> coefficients,
                                  std::vector<double>& errors) const;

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
