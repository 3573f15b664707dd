#include "lamina/smoothing/iterative/incomplete_solver.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "lamina/smoothing/iterative/factor_columns.hpp"

namespace lamina {
IncompleteSolver::IncompleteSolver(const SparseFactor& factor, std::span<const double> weights) {
  const FactorColumns predictions(factor);
  data_ = predictions.local_order();
  std::vector<std::int32_t> positions(data_.size());
  std::vector<std::pair<std::int32_t, double>> column;
  for (const Index datum : data_) {
    positions[datum] = static_cast<std::int32_t>(weights_.size());
    weights_.push_back(weights[datum]);
    column.clear();
    for (const Index member : predictions.members(datum))
      column.emplace_back(positions[member], predictions.value(datum, std::ssize(column)));
    std::ranges::sort(column);
    for (const auto& [row, value] : column) {
      rows_.push_back(row);
      values_.push_back(value);
    }
    starts_.push_back(std::ssize(rows_));
  }
}

// Until a column is eliminated, `factor_` holds its part of G: the Schur complement less what is left of V
// V', so that nothing cancels. With (v, p) the column of V and (g, h) that of G, elimination adds to G v v' -
// (p v + g)(p v + g)' / (p^2 + h). What falls outside the pattern goes to the diagonal, which keeps the total
// weight.
void IncompleteSolver::factorise() {
  factor_.assign(values_.size(), 0.0);
  for (Index j = 0; j < std::ssize(data_); ++j) factor_[starts_[j + 1] - 1] = weights_[j] / shift_;
  std::vector<double> lumps;
  // For each row, its place in the column at hand, from 1. The others fall on an update of 0, which spares
  // the branches that would otherwise take most of the time.
  std::vector<std::int32_t> places(data_.size());
  std::vector<double> updates;
  std::vector<double> unmet;
  for (Index j = std::ssize(data_) - 1; j >= 0; --j) {
    const Index count = starts_[j + 1] - starts_[j] - 1;
    const std::int32_t* rows = &rows_[starts_[j]];
    const double* v = &values_[starts_[j]];
    double* g = &factor_[starts_[j]];
    const double p = v[count];
    const double h = std::max(g[count], weights_[j] / shift_);
    const double inverse = 1 / (p * p + h);
    lumps.assign(count, 0.0);
    updates.assign(count + 1, 0.0);
    unmet.assign(count + 1, 1.0);
    for (Index b = 0; b < count; ++b) places[rows[b]] = static_cast<std::int32_t>(b + 1);
    for (Index a = 0; a < count; ++a) {
      const double by_v = (h * v[a] - p * g[a]) * inverse;
      const double by_g = (p * v[a] + g[a]) * inverse;
      for (Index b = 0; b <= a; ++b) updates[b + 1] = by_v * v[b] - by_g * g[b];
      for (Index slot = starts_[rows[a]]; slot < starts_[rows[a] + 1]; ++slot) {
        factor_[slot] += updates[places[rows_[slot]]];
        unmet[places[rows_[slot]]] = 0;
      }
      double outside = 0;
      for (Index b = 0; b < a; ++b) {
        const double lump = updates[b + 1] * std::exchange(unmet[b + 1], 1.0);
        outside += lump;
        lumps[b] += lump;
      }
      unmet[a + 1] = 1;
      lumps[a] += outside;
    }
    for (Index b = 0; b < count; ++b) places[rows[b]] = 0;
    for (Index a = 0; a < count; ++a) {
      factor_[starts_[rows[a] + 1] - 1] += lumps[a];
      g[a] = (p * v[a] + g[a]) * inverse;
    }
    g[count] = inverse;
  }
}

/// Conjugate gradients for several vectors at once, which share each pass over the pattern. A vector's result
/// does not depend on the others.
template <int width>
class IncompleteSolver::Bundle {
 public:
  using Entry = Eigen::Array<double, width, 1>;
  using Vector = std::vector<Entry>;

  explicit Bundle(const IncompleteSolver& solver) : solver_(solver), size_(std::ssize(solver.data_)) {}

  /// V' f, for values in the order of `data_`; and whether all converged within that many steps. It sums the
  /// steps of V' f and never forms f, whose rounding V' would magnify at a large shift.
  [[nodiscard]] std::pair<Vector, bool> solve(Vector residual, int allowed_steps) const {
    Vector own = zeros();
    Vector image = zeros();
    multiply(residual, own, image);
    for (Index j = 0; j < size_; ++j) residual[j] *= noise_weight(j);
    Vector solution = zeros();
    Vector direction = zeros();
    Vector contrasts = zeros();
    Entry size = Entry::Ones();
    Eigen::Array<bool, width, 1> open = size > 0;
    for (int steps = 0; steps < allowed_steps && open.any(); ++steps) {
      image = residual;
      substitute(image);
      const Entry last = std::exchange(size, products(image, residual));
      open = open && size != 0;
      const Entry kept = open.select(size / last, 0);
      for (Index j = 0; j < size_; ++j) direction[j] = image[j] + kept * direction[j];
      multiply(direction, contrasts, image);
      const Entry step = open.select(size / products(direction, image), 0);
      // A bound on the result's squared error, in the norm of K + shift W^-1.
      Entry error = Entry::Zero();
      for (Index j = 0; j < size_; ++j) {
        solution[j] += step * contrasts[j];
        residual[j] -= step * image[j];
        error += residual[j].square() * (1 / noise_weight(j));
      }
      open = open && !(error <= tolerance * tolerance * products(own, solution));
    }
    return {std::move(solution), !open.any()};
  }

  /// For up to `width` vectors.
  void apply(std::span<const std::vector<double>> block, std::span<std::vector<double>> results) const {
    Vector ordered = zeros();
    for (Index v = 0; v < std::ssize(block); ++v) {
      for (Index j = 0; j < size_; ++j) ordered[j][v] = block[v][solver_.data_[j]];
    }
    const Vector contrasts = solve(std::move(ordered), most_steps).first;
    ordered = zeros();
    for (Index j = 0; j < size_; ++j) scatter(solver_.values_, j, 0, contrasts[j], ordered);
    for (Index v = 0; v < std::ssize(block); ++v) {
      results[v].resize(size_);
      for (Index j = 0; j < size_; ++j) results[v][solver_.data_[j]] = ordered[j][v];
    }
  }

 private:
  [[nodiscard]] Vector zeros() const { return Vector(size_, Entry::Zero()); }
  [[nodiscard]] double noise_weight(Index j) const { return solver_.weights_[j] / solver_.shift_; }

  [[nodiscard]] static Entry products(const Vector& a, const Vector& b) {
    Entry sum = Entry::Zero();
    for (std::size_t j = 0; j < a.size(); ++j) sum += a[j] * b[j];
    return sum;
  }

  /// Each takes column j of a matrix on the pattern, without its last `skipped` entries.
  [[nodiscard]] Entry gather(const std::vector<double>& matrix, Index j, Index skipped,
                             const Vector& from) const {
    Entry sum = Entry::Zero();
    const std::int32_t* rows = solver_.rows_.data();
    for (Index k = solver_.starts_[j], end = solver_.starts_[j + 1] - skipped; k < end; ++k)
      sum += matrix[k] * from[rows[k]];
    return sum;
  }
  void scatter(const std::vector<double>& matrix, Index j, Index skipped, const Entry& factor,
               Vector& to) const {
    const Entry multiple = factor;  // NOLINT(performance-unnecessary-copy-initialization): it may lie in `to`
    const std::int32_t* rows = solver_.rows_.data();
    const double* entries = matrix.data();
    Entry* sums = to.data();
    for (Index k = solver_.starts_[j], end = solver_.starts_[j + 1] - skipped; k < end; ++k)
      sums[rows[k]] += entries[k] * multiple;
  }

  /// Solves with the incomplete factor and its transpose.
  void substitute(Vector& values) const {
    for (Index j = size_ - 1; j >= 0; --j) {
      scatter(solver_.factor_, j, 1, -values[j], values);
      values[j] *= solver_.factor_[solver_.starts_[j + 1] - 1];
    }
    for (Index j = 0; j < size_; ++j) values[j] -= gather(solver_.factor_, j, 1, values);
  }

  /// Sets `contrasts` to V' f, and `image` to (V V' + W / shift) f.
  void multiply(const Vector& f, Vector& contrasts, Vector& image) const {
    for (Index j = 0; j < size_; ++j) {
      contrasts[j] = gather(solver_.values_, j, 0, f);
      image[j] = noise_weight(j) * f[j];
      scatter(solver_.values_, j, 0, contrasts[j], image);
    }
  }

  const IncompleteSolver& solver_;
  Index size_;
};

bool IncompleteSolver::set_shift(double shift) {
  constexpr int most_trial_steps = 40;
  shift_ = shift;
  factorise();
  std::minstd_rand engine(data_.size());
  Bundle<1>::Vector noise(data_.size());
  for (std::size_t j = 0; j < noise.size(); ++j)
    noise[j][0] = (engine() % 2 == 0 ? 1 : -1) / std::sqrt(weights_[j]);
  return Bundle<1>(*this).solve(std::move(noise), most_trial_steps).second;
}

void IncompleteSolver::apply(std::span<const std::vector<double>> block,
                             std::span<std::vector<double>> results) const {
  if (block.size() == 1) return Bundle<1>(*this).apply(block, results);
  if (block.size() == 2) return Bundle<2>(*this).apply(block, results);
  if (block.size() <= 4) return Bundle<4>(*this).apply(block, results);
  Bundle<most_at_once>(*this).apply(block, results);
}

}  // namespace lamina
