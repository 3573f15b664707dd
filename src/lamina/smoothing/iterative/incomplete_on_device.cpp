#include <algorithm>
#include <limits>

#include "kernels/backend.hpp"
#include "kernels/sparse_algebra.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/smoothing/iterative/incomplete_solver.hpp"

namespace lamina {

/// The steps of Bundle, with the device's library in the place of its loops over the pattern. That library is
/// prepared for whole blocks, so vectors that are not asked for are carried along as zeros.
class IncompleteSolver::OnDevice {
 public:
  OnDevice(const IncompleteSolver& solver, const Context& context, Index vectors, bool shifted)
      : context_(context),
        size_(std::ssize(solver.data_)),
        vectors_(vectors),
        data_(narrowed(solver.data_)),
        starts_(narrowed(solver.starts_)),
        rows_(context.backend().memory(), solver.rows_),
        values_(context.backend().memory(), solver.values_),
        summer_(context, size_, vectors) {
    using enum kernels::SparseStep::Kind;
    std::vector<Index> positions(size_);
    for (Index j = 0; j < size_; ++j) positions[solver.data_[j]] = j;
    positions_ = narrowed(positions);
    // By its rows, the pattern is that of V'.
    to_contrasts_ = prepared(add_product, values_, kernels::Transpose::no, direction_, contrasts_);
    from_contrasts_ = prepared(add_product, values_, kernels::Transpose::yes, contrasts_, image_);
    if (!shifted) return;
    factor_ = {context.backend().memory(), solver.factor_};
    noise_weights_ = diagonal([&](Index j) { return solver.weights_[j] / solver.shift_; });
    noises_ = diagonal([&](Index j) { return solver.shift_ / solver.weights_[j]; });
    inverse_pivots_ = diagonal([&](Index j) { return solver.factor_[solver.starts_[j + 1] - 1]; });
    backwards_ = prepared(solve, factor_, kernels::Transpose::yes, residual_, contrasts_);
    forwards_ = prepared(solve, factor_, kernels::Transpose::no, contrasts_, image_);
  }

  void apply(kernels::ConstMatrixView from, kernels::MatrixView to) {
    direction_.zero();
    add_scaled(context_, from, direction_.first(from.columns), {.index = data_.data()});
    find_contrasts();
    if (backwards_) iterate();
    image_.zero();
    from_contrasts_();
    add_scaled(context_, image_.first(from.columns), to, {.index = positions_.data()});
  }

 private:
  [[nodiscard]] kernels::DeviceArray<std::int32_t> narrowed(std::span<const Index> numbers) const {
    return {context_.backend().memory(), std::vector<std::int32_t>(numbers.begin(), numbers.end())};
  }
  [[nodiscard]] kernels::DeviceArray<double> diagonal(const std::function<double(Index)>& entry) const {
    std::vector<double> entries(size_);
    for (Index j = 0; j < size_; ++j) entries[j] = entry(j);
    return {context_.backend().memory(), entries};
  }
  [[nodiscard]] std::function<void()> prepared(kernels::SparseStep::Kind kind,
                                               const kernels::DeviceArray<double>& values,
                                               kernels::Transpose op, DeviceBlock& from,
                                               DeviceBlock& to) const {
    return context_.backend().dense().sparse()->prepare(
        {kind,
         {size_, values.size(), starts_.data(), rows_.data(), values.data()},
         op,
         from.all(),
         to.all()});
  }

  void add(DeviceBlock& from, DeviceBlock& to, const Scaling& scaling = {}) const {
    add_scaled(context_, from.all(), to.all(), scaling);
  }
  [[nodiscard]] std::vector<double> products(DeviceBlock& a, DeviceBlock& b) {
    return summer_.products(a.all(), b.all());
  }
  /// V' times the direction.
  void find_contrasts() {
    contrasts_.zero();
    to_contrasts_();
  }

  /// From the values in `direction_` and their `contrasts_`, sets those to V' f.
  void iterate() {
    add(contrasts_, own_);
    add(direction_, residual_, {.scales = noise_weights_.data()});
    solution_.zero();
    // A size of 0 marks a vector that is done, and one that is infinite a first step.
    std::vector<double> sizes(vectors_, std::numeric_limits<double>::infinity());
    const auto is_open = [](double size) { return size != 0; };
    for (int steps = 0; steps < most_steps && std::ranges::any_of(sizes, is_open); ++steps) {
      turn(sizes);
      advance(sizes);
    }
    add(solution_, contrasts_);
  }

  void turn(std::vector<double>& sizes) {
    backwards_();
    add(contrasts_, contrasts_, {.scales = inverse_pivots_.data()});
    forwards_();
    std::vector<double> kept = products(image_, residual_);
    for (Index k = 0; k < vectors_; ++k) {
      const double size = sizes[k] == 0 ? 0 : kept[k];
      kept[k] = size == 0 ? 0 : size / sizes[k];
      sizes[k] = size;
    }
    add(image_, direction_, {.keep = kept});
  }

  void advance(std::vector<double>& sizes) {
    find_contrasts();
    add(direction_, image_, {.scales = noise_weights_.data()});
    from_contrasts_();
    std::vector<double> steps = products(direction_, image_);
    for (Index k = 0; k < vectors_; ++k) steps[k] = sizes[k] == 0 ? 0 : sizes[k] / steps[k];
    add(contrasts_, solution_, {{1.0}, steps});
    for (double& step : steps) step = -step;
    add(image_, residual_, {{1.0}, steps});
    add(residual_, image_, {.scales = noises_.data()});
    const std::vector<double> errors = products(residual_, image_);
    const std::vector<double> wholes = products(own_, solution_);
    for (Index k = 0; k < vectors_; ++k) {
      if (errors[k] <= tolerance * tolerance * wholes[k]) sizes[k] = 0;
    }
  }

  Context context_;
  Index size_;
  Index vectors_;
  kernels::DeviceArray<std::int32_t> data_, positions_, starts_, rows_;
  kernels::DeviceArray<double> values_, factor_, noise_weights_, noises_, inverse_pivots_;
  BlockSummer summer_;
  DeviceBlock own_{context_, size_, vectors_};
  DeviceBlock residual_{context_, size_, vectors_};
  DeviceBlock solution_{context_, size_, vectors_};
  DeviceBlock direction_{context_, size_, vectors_};
  DeviceBlock contrasts_{context_, size_, vectors_};
  DeviceBlock image_{context_, size_, vectors_};
  std::function<void()> to_contrasts_, from_contrasts_, backwards_, forwards_;
};

bool IncompleteSolver::suits_device(const Context& context) const {
  const kernels::DenseAlgebra& algebra = context.backend().dense();
  return algebra.sparse() != nullptr && algebra.memory() == context.backend().memory() &&
         sharing_ranks(context) == nullptr && starts_.back() <= std::numeric_limits<std::int32_t>::max();
}

DeviceMap IncompleteSolver::on_device(const Context& context, Index vectors, bool shifted) const {
  return [solver = std::make_shared<OnDevice>(*this, context, vectors, shifted)](
             kernels::ConstMatrixView from, kernels::MatrixView to) { solver->apply(from, to); };
}

}  // namespace lamina
