#include "lamina/bspline/basis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/bspline/gauss_rule.hpp"
#include "lamina/core/error.hpp"

namespace lamina {
namespace {

using PieceValues = std::array<double, BSplineBasis::highest_order>;

}  // namespace

BSplineBasis::BSplineBasis(std::vector<double> breaks, int order)
    : breaks_(std::move(breaks)), order_(order) {
  if (order < 1 || order > highest_order)
    throw InputError(
        fmt::format("the order of B-splines is {}; it must be from 1 to {}", order, highest_order));
  const auto disordered = [](double a, double b) { return !(a < b) || !std::isfinite(b - a); };
  if (breaks_.size() < 2 || std::ranges::adjacent_find(breaks_, disordered) != breaks_.end())
    throw InputError("B-splines need two or more finite breaks that ascend strictly");
}

BSplineBasis BSplineBasis::uniform(double low, double high, Index size, int order) {
  if (size < order) {
    throw InputError(
        fmt::format("{} B-splines are too few for order {}; give at least {}", size, order, order));
  }
  const Index pieces = size - std::max(order, 1) + 1;
  std::vector<double> breaks;
  for (Index i = 0; i <= pieces; ++i)
    breaks.push_back(std::lerp(low, high, static_cast<double>(i) / static_cast<double>(pieces)));
  return BSplineBasis(std::move(breaks), order);
}

double BSplineBasis::knot(Index i) const {
  return breaks_[std::clamp<Index>(i - order_ + 1, 0, std::ssize(breaks_) - 1)];
}

// Cox and de Boor's recurrence raises the order step by step, and its last steps differentiate.
Index BSplineBasis::nonzero_at(double t, std::span<double> values, int derivative) const {
  const Index first = std::upper_bound(breaks_.begin() + 1, breaks_.end() - 1, t) - breaks_.begin() - 1;
  const Index left = first + order_ - 1;
  values[0] = derivative < order_ ? 1 : 0;
  for (int degree = 1; degree < order_; ++degree) {
    const bool differentiate = degree >= order_ - derivative;
    double carried = 0;
    for (int j = 0; j < degree; ++j) {
      const double low = knot(left + j + 1 - degree);
      const double high = knot(left + j + 1);
      const double share = values[j] / (high - low);
      values[j] = carried + share * (differentiate ? -degree : high - t);
      carried = share * (differentiate ? degree : t - low);
    }
    values[degree] = carried;
  }
  return first;
}

double BSplineBasis::evaluate(std::span<const double> coefficients, double t, int derivative) const {
  PieceValues values{};
  const Index first = nonzero_at(t, values, derivative);
  double sum = 0;
  for (int j = 0; j < order_; ++j) sum += coefficients[first + j] * values[j];
  return sum;
}

double BSplineBasis::integral(std::span<const double> coefficients) const {
  double sum = 0;
  for (Index j = 0; j < size(); ++j) sum += coefficients[j] * (knot(j + order_) - knot(j));
  return sum / order_;
}

std::vector<double> BSplineBasis::gram(int derivative) const {
  std::vector<double> products(size() * size());
  PieceValues values{};
  for (std::size_t piece = 1; piece < breaks_.size(); ++piece) {
    for (const auto [t, weight] : gauss_rule(breaks_[piece - 1], breaks_[piece])) {
      const Index first = nonzero_at(t, values, derivative);
      for (int j = 0; j < order_; ++j) {
        for (int i = 0; i < order_; ++i)
          products[first + i + (first + j) * size()] += values[i] * values[j] * weight;
      }
    }
  }
  return products;
}

std::vector<double> BSplineBasis::integrals(const std::function<double(double)>& weight, double from,
                                            double to, std::span<const double> kinks) const {
  std::vector<double> sums(size());
  PieceValues values{};
  for (double low = from; low < to;) {
    double high = to;
    for (const std::span<const double> stops : {std::span<const double>(breaks_), kinks}) {
      if (const auto next = std::ranges::upper_bound(stops, low); next != stops.end())
        high = std::min(high, *next);
    }
    for (const GaussNode node : gauss_rule(low, high)) {
      const Index first = nonzero_at(node.place, values);
      const double factor = node.weight * weight(node.place);
      for (int j = 0; j < order_; ++j) sums[first + j] += factor * values[j];
    }
    low = high;
  }
  return sums;
}

// The collocation matrix is banded and totally positive, so elimination needs no pivots.
std::vector<double> BSplineBasis::interpolate(const std::function<double(double)>& function) const {
  std::vector<PieceValues> rows(size());
  std::vector<Index> firsts(size());
  std::vector<double> result(size());
  for (Index i = 0; i < size(); ++i) {
    double offsets = 0;
    for (int j = 2; j < order_; ++j) offsets += knot(i + j) - knot(i + 1);
    const double t = order_ == 1 ? (knot(i) + knot(i + 1)) / 2 : knot(i + 1) + offsets / (order_ - 1);
    firsts[i] = nonzero_at(t, rows[i]);
    result[i] = function(t);
    for (Index k = firsts[i]; k < i; ++k) {
      const double factor = rows[i][k - firsts[i]] / rows[k][k - firsts[k]];
      for (Index j = k + 1; j < firsts[k] + order_; ++j)
        rows[i][j - firsts[i]] -= factor * rows[k][j - firsts[k]];
      result[i] -= factor * result[k];
    }
  }
  for (Index i = size() - 1; i >= 0; --i) {
    for (Index j = i + 1; j < firsts[i] + order_; ++j) result[i] -= rows[i][j - firsts[i]] * result[j];
    result[i] /= rows[i][i - firsts[i]];
  }
  return result;
}

}  // namespace lamina
