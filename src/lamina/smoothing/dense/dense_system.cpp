#include "lamina/smoothing/dense/dense_system.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "kernels/backend.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/host_memory.hpp"

namespace lamina {
namespace {

constexpr double machine_epsilon = std::numeric_limits<double>::epsilon();

double dot_product(std::span<const double> a, std::span<const double> b) {
  return static_cast<double>(std::inner_product(a.begin(), a.end(), b.begin(), 0.0L));
}

bool takes_band_route(const Context& context, const DenseOptions& options) {
  return context.division() == Division::matrix ||
         (!options.eigensystem && context.backend().dense().memory()->is_host());
}

Index size_of(const SmoothingProblem& problem) {
  return problem.gram_rows ? std::ssize(problem.weights) : problem.gram.rows;
}

void require_reduction_memory(const Context& context, const kernels::DeviceMatrix& gram, bool band) {
  const kernels::DenseAlgebra& algebra = context.backend().dense();
  const kernels::MemoryHandle memory = algebra.memory();
  double bytes = band ? band_reduction_bytes(gram.rows, context.threads())
                      : diagonal_reduction_bytes(algebra, gram.rows);
  if (gram.values.memory() != memory) bytes += sizeof(double) * static_cast<double>(gram.values.size());
  const std::string what = fmt::format("the dense factorisation of {} data", gram.rows);
  if (memory->is_host()) {
    context.require_memory(bytes, what, "allow more memory, or use fewer data");
  } else if (const auto free = static_cast<double>(memory->available()); bytes > free) {
    throw LimitError(fmt::format("{} needs {} on the device, which has {} free; use the cpu back end", what,
                                 format_bytes(bytes), format_bytes(free)));
  }
}

/// `multiply` replaces some columns with K times them.
kernels::HostMatrix border_of(const NullSpace& null_space,
                              const std::function<void(kernels::HostMatrix&)>& multiply) {
  kernels::HostMatrix border(null_space.size(), null_space.dimension());
  for (Index j = 0; j < border.columns; ++j) {
    std::vector<double> unit(border.rows);
    unit[j] = 1;
    std::ranges::copy(null_space.from_rotated(std::move(unit)), border.column(j).begin());
  }
  multiply(border);
  for (Index j = 0; j < border.columns; ++j) {
    std::ranges::copy(null_space.rotated(border.column(j)), border.column(j).begin());
  }
  return border;
}

}  // namespace

DenseSystem::DenseSystem(const Context& context, SmoothingProblem problem, const DenseOptions& options)
    : context_(context),
      lambda_per_shift_(problem.lambda_unit / static_cast<double>(size_of(problem))),
      lambda_unit_(problem.lambda_unit),
      null_space_(size_of(problem), std::move(problem.null_space), problem.weights,
                  takes_band_route(context, options) ? NullSpace::RowOrder::heaviest_first
                                                     : NullSpace::RowOrder::given) {
  const Stage stage(context, "factorise");
  if (context.division() == Division::matrix) {
    if (!problem.gram_rows || contrasts() == 0)
      throw InputError("ranks divide a matrix that is given by its rows, and has contrasts");
    reduction_ = reduce_on_ranks(context, stage, problem.gram_rows, null_space_);
    border_ = border_of(null_space_, [&](kernels::HostMatrix& x) {
      for (Index j = 0; j < x.columns; ++j)
        std::ranges::copy(reduction_->times_gram(x.column(j)), x.column(j).begin());
    });
    take_scale();
    return;
  }
  check_problem(problem);
  const bool band = takes_band_route(context, options);
  require_reduction_memory(context, problem.gram, band);
  const kernels::DenseAlgebra& algebra = context.backend().dense();
  problem.gram.values = std::move(problem.gram.values).moved_to(algebra.memory());
  border_ = border_of(null_space_, [&](kernels::HostMatrix& x) {
    const kernels::DeviceArray<double> from(algebra.memory(), x.values);
    kernels::DeviceArray<double> to(algebra.memory(), from.size());
    algebra.symm(kernels::packed_view(problem.gram.values.data(), size(), size()), kernels::Triangle::upper,
                 kernels::packed_view(from.data(), x.rows, x.columns),
                 kernels::packed_view(to.data(), x.rows, x.columns));
    to.download(x.values);
  });
  if (contrasts() == 0) return;
  reduction_ = band ? reduce_to_band(context, stage, std::move(problem.gram), null_space_)
                    : reduce_to_diagonal(context, std::move(problem.gram), null_space_);

  take_scale();
}

DenseSystem::DenseSystem(const Context& context, SmoothingProblem problem, const ArchiveReader& archive)
    : context_(context),
      lambda_per_shift_(problem.lambda_unit / static_cast<double>(problem.weights.size())),
      lambda_unit_(problem.lambda_unit),
      null_space_(std::ssize(problem.weights), std::move(problem.null_space), problem.weights,
                  archive.has("factorisation/eigenvectors") ? NullSpace::RowOrder::given
                                                            : NullSpace::RowOrder::heaviest_first),
      border_(size(), null_space_.dimension()) {
  archive.read_reals("factorisation/border", border_.values);
  if (contrasts() == 0) return;
  const bool band = !archive.has("factorisation/eigenvectors");
  context.require_memory((band ? 8 : 16) * static_cast<double>(size() * size()), "the stored plan",
                         "allow more memory");
  reduction_ = band ? read_band_reduction(context, archive, null_space_)
                    : read_diagonal_reduction(context, archive, null_space_);
  take_scale();
}

void DenseSystem::save(ArchiveWriter& archive) const {
  archive.write_reals("factorisation/border", border_.values, size());
  if (reduction_) reduction_->save(archive);
}

void DenseSystem::take_scale() {
  const kernels::SymmetricBand& reduced = reduction_->band();
  if (!std::isfinite(largest_magnitude(reduced.entries))) {
    throw InputError("the weighted Gram matrix is not finite; check the coordinates and the weights");
  }
  double trace = 0;
  for (Index j = 0; j < reduced.order; ++j) trace += reduced.entries[j * (reduced.width + 1)];
  const double scale = std::max(trace, 1e-9 * reduction_->removed_magnitude());
  if (scale > 0) scale_ = scale;
}

double DenseSystem::shift_of(double lambda) const {
  if (lambda == 0) return 0;
  // Past these bounds no digit of the fit changes, but squares would leave the range of a double.
  return std::clamp(lambda / lambda_per_shift_, 1e-60 * scale_, 1e30 * scale_);
}

const DenseSystem::Scan& DenseSystem::scan() const {
  std::call_once(scanned_, [&] {
    std::mutex mutex;
    const auto residual_df = [&](double lambda) -> std::optional<double> {
      const kernels::BandCholesky factor(reduction_->band(), shift_of(lambda));
      if (!factor.positive()) return std::nullopt;
      const FitMeasures measures = geometric_measures(factor, shift_of(lambda));
      const std::lock_guard lock(mutex);
      scan_.measures.emplace(lambda, measures);
      return measures.residual_df;
    };
    // edf - M is less than the trace over the shift.
    const double trace = scale_ * lambda_per_shift_;
    scan_.grid = lay_grid(context_, machine_epsilon * trace, trace / edf_margin, residual_df);
    if (scan_.grid.lambdas.empty()) {
      throw NumericalError("the Gram matrix is not positive definite on the contrasts; check its sign");
    }
  });
  return scan_;
}

std::vector<double> DenseSystem::reduce(std::span<const double> values) const {
  std::vector<double> reduced = null_space_.contrasts(values);
  if (reduction_)
    reduction_->rotate(kernels::Transpose::yes, kernels::packed_view(reduced.data(), contrasts()));
  return reduced;
}

PreparedValues DenseSystem::prepare(std::span<const double> values) const {
  PreparedValues data = PreparedValues::of(null_space_, values);
  data.reduced = reduce(data.detrended);
  require_moderate(data.reduced, values);
  return data;
}

FitMeasures DenseSystem::geometric_measures(const kernels::BandCholesky& factor, double shift) const {
  // On the contrasts, I - A is shift (B + shift I)^-1.
  const auto order = static_cast<double>(contrasts());
  return {.size = static_cast<double>(size()),
          .contrasts = order,
          .residual_df = shift * factor.trace_of_inverse(),
          .log_determinant = order * std::log(shift) - factor.log_determinant()};
}

std::optional<FitMeasures> DenseSystem::measure(const PreparedValues& data, double lambda,
                                                const FitMeasures* known) const {
  const double shift = shift_of(lambda);
  const kernels::BandCholesky factor(reduction_->band(), shift);
  if (!factor.positive()) return std::nullopt;
  FitMeasures measures = known != nullptr ? *known : geometric_measures(factor, shift);
  std::vector<double> residuals = data.reduced;
  factor.solve(residuals);
  for (double& residual : residuals) residual *= shift;
  measures.residual_norm = std::sqrt(dot_product(residuals, residuals));
  measures.quadratic_form = dot_product(residuals, data.reduced);
  return measures;
}

std::optional<FitMeasures> DenseSystem::measure(const PreparedValues& data, double lambda) const {
  return measure(data, lambda, nullptr);
}

Measurer DenseSystem::measurer(const PreparedValues& data, const SmoothingOptions& options) const {
  std::vector<double> coordinates;
  if (options.criterion == Criterion::loo && !options.edf) {
    const std::lock_guard lock(mutex_);
    if (!leave_one_out_) leave_one_out_.emplace(*this);
    coordinates = leave_one_out_->coordinates(data.detrended);
  }
  return [this, &data, &scatter = options.scatter, &known = scan().measures,
          coordinates](double lambda) -> std::optional<FitMeasures> {
    const auto found = known.find(lambda);
    std::optional<FitMeasures> measures =
        measure(data, lambda, found == known.end() ? nullptr : &found->second);
    if (!measures) return std::nullopt;
    measures = measures->with(scatter);
    if (coordinates.empty()) return measures;
    const std::optional<double> score = leave_one_out_->score(coordinates, shift_of(lambda), scatter);
    if (!score) return std::nullopt;
    measures->leave_one_out = *score;
    return measures;
  };
}

std::vector<double> DenseSystem::times_gram(std::span<const double> coefficients) const {
  if (largest_magnitude(coefficients) == 0) return std::vector<double>(size());
  if (!reduction_) {
    // With n = M the border is all of Q'PSKSP'Q, and S P'Q x = c has x = Q'P S W^-1 c.
    std::vector<double> scaled(size());
    std::ranges::transform(coefficients, null_space_.weights(), scaled.begin(), std::divides());
    const std::vector<double> x = null_space_.rotated(scaled);
    std::vector<double> product(size());
    for (Index entry = 0; entry < size() * size(); ++entry)
      product[entry % size()] += border_.values[entry] * x[entry / size()];
    product = null_space_.from_rotated(std::move(product));
    std::ranges::transform(product, null_space_.weights(), product.begin(), std::divides());
    return product;
  }
  return reduction_->times_gram(coefficients);
}

Solution DenseSystem::solve(const PreparedValues& data, double lambda, std::vector<double> start) const {
  const ShiftedEquations equations{null_space_, data, shift_of(lambda), lambda_unit_,
                                   [&](std::span<const double> c) { return times_gram(c); }};
  const bool from_zero = start.empty();
  const auto unsolved = [&] {
    std::vector<double> errors;
    start.resize(size());
    return equations.completed(std::move(start), errors);
  };
  if (contrasts() == 0 || (from_zero && largest_magnitude(data.reduced) == 0)) return unsolved();

  const kernels::BandCholesky factor(reduction_->band(), equations.shift);
  if (!factor.positive()) {
    Solution failed = unsolved();
    failed.summary.solve_residual = std::numeric_limits<double>::infinity();
    return failed;
  }
  bool first = from_zero;
  return equations.refined(std::move(start), [&](std::span<const double> errors) {
    std::vector<double> correction = std::exchange(first, false) ? data.reduced : reduce(errors);
    factor.solve(correction);
    reduction_->rotate(kernels::Transpose::no, kernels::packed_view(correction.data(), contrasts()));
    return null_space_.from_contrasts(correction);
  });
}

}  // namespace lamina
