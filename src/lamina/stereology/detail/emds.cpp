#include <fmt/format.h>

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/stereology/detail/estimator.hpp"
#include "lamina/stereology/emds_sieve.hpp"

namespace lamina {
namespace {

constexpr Index emds_default_sieve = 24;
constexpr Index emds_largest_sieve = 100;

/// The B-splines' products with their own smoothed copies: B'SB, where B holds their means over equal cells
/// and S averages over 2 * passes + 1 cells with binomial weights. Beyond each end the values are
/// reflected through the last one, so that a straight line passes unchanged.
Eigen::MatrixXd smoothed_products(const Eigen::MatrixXd& cell_means, Index passes) {
  const Index cells = cell_means.rows();
  Eigen::MatrixXd smoothed = cell_means;
  Eigen::MatrixXd padded(cells + 2, cell_means.cols());
  for (Index pass = 0; pass < passes; ++pass) {
    padded.row(0) = 2 * smoothed.row(0) - smoothed.row(1);
    padded.middleRows(1, cells) = smoothed;
    padded.row(cells + 1) = 2 * smoothed.row(cells - 1) - smoothed.row(cells - 2);
    smoothed = (padded.topRows(cells) + 2 * smoothed + padded.bottomRows(cells)) / 4;
  }
  return cell_means.transpose() * smoothed;
}

/// EM for Poisson counts with means C theta, each step followed by a linear smoother and a bound at zero.
class SmoothedEm {
 public:
  SmoothedEm(Eigen::MatrixXd matrix, std::span<const double> counts)
      : matrix_(std::move(matrix)),
        totals_(matrix_.colwise().sum()),
        back_(totals_.cwiseInverse().asDiagonal() * matrix_.transpose()),
        counts_(Eigen::VectorXd::Map(counts.data(), std::ssize(counts))) {}

  [[nodiscard]] Eigen::VectorXd level_start() const {
    return Eigen::VectorXd::Constant(totals_.size(), counts_.sum() / totals_.sum());
  }
  [[nodiscard]] Eigen::VectorXd expected(const Eigen::VectorXd& theta) const { return matrix_ * theta; }

  /// Moves theta to the fixed point, at which it expects as many sections as were counted. False if the steps
  /// ran out.
  bool settle(const Eigen::MatrixXd& smoother, Eigen::VectorXd& theta) const {
    Eigen::VectorXd ratios(counts_.size());
    Eigen::VectorXd stepped(theta.size());
    Eigen::VectorXd next(theta.size());
    for (int step = 0; step < 20'000; ++step) {
      ratios.noalias() = matrix_ * theta;
      ratios = counts_.cwiseQuotient(ratios);
      stepped.noalias() = back_ * ratios;
      stepped.array() *= theta.array();
      next.noalias() = smoother * stepped;
      next = next.cwiseMax(least_share * theta.maxCoeff());
      next *= counts_.sum() / totals_.dot(next);
      theta.swap(next);
      if ((theta - next).cwiseAbs().maxCoeff() <= 1e-7 * theta.maxCoeff()) return true;
    }
    return false;
  }

  /// The trace of the derivative of the expected counts by the counts, at a fixed point.
  [[nodiscard]] double influence(const Eigen::MatrixXd& smoother, const Eigen::VectorXd& theta) const {
    const Eigen::VectorXd means = expected(theta);
    const Eigen::VectorXd ratios = counts_.cwiseQuotient(means);
    const Eigen::VectorXd gains = back_ * ratios;
    // The derivatives of an EM step by the counts and by theta, and then of all that follows it.
    const Eigen::MatrixXd by_counts = theta.asDiagonal() * back_ * means.cwiseInverse().asDiagonal();
    Eigen::MatrixXd by_theta = -(by_counts * ratios.asDiagonal()) * matrix_;
    by_theta.diagonal() += gains;
    Eigen::MatrixXd after = smoother;
    const Eigen::VectorXd smoothed = smoother * theta.cwiseProduct(gains);
    for (Index j = 0; j < theta.size(); ++j)
      if (smoothed[j] <= least_share * theta.maxCoeff()) after.row(j).setZero();
    const Eigen::VectorXd shares = theta / counts_.sum();
    after -= shares * (totals_.transpose() * after);
    after *= counts_.sum() / totals_.dot(smoothed.cwiseMax(0));

    const Eigen::MatrixXd feedback = Eigen::MatrixXd::Identity(theta.size(), theta.size()) - after * by_theta;
    const Eigen::MatrixXd push = (after * by_counts).colwise() + shares;
    const Eigen::MatrixXd response = feedback.partialPivLu().solve(push);
    return response.cwiseProduct(matrix_.transpose()).sum();
  }

  /// GCV with the Poisson deviance for the sum of squares. Infinite if no degree of freedom is left.
  [[nodiscard]] double score(const Eigen::MatrixXd& smoother, const Eigen::VectorXd& theta) const {
    const Eigen::VectorXd means = expected(theta);
    double deviance = 0;
    for (Index i = 0; i < means.size(); ++i)
      deviance +=
          2 * (means[i] - counts_[i] + (counts_[i] > 0 ? counts_[i] * std::log(counts_[i] / means[i]) : 0));
    const auto bins = static_cast<double>(means.size());
    const double left = 1 - influence(smoother, theta) / bins;
    return left > 0 ? deviance / bins / (left * left) : std::numeric_limits<double>::infinity();
  }

 private:
  /// Coefficients stay above this share of the largest, so that every bin expects something.
  static constexpr double least_share = 1e-12;

  Eigen::MatrixXd matrix_;
  Eigen::VectorXd totals_;
  Eigen::MatrixXd back_;
  Eigen::VectorXd counts_;
};

class EmdsEstimator final : public SizeEstimator {
 public:
  EmdsEstimator(Probe probe, std::span<const double> edges, BSplineBasis basis)
      : probe_(probe),
        basis_(std::move(basis)),
        sieve_(probe, edges, basis_),
        cell_means_(cells, basis_.size()) {
    const double low = basis_.breaks().front();
    const double width = (basis_.breaks().back() - low) / cells;
    for (int cell = 0; cell < cells; ++cell) {
      const std::vector<double> means =
          basis_.integrals([&](double) { return 1 / width; }, low + cell * width, low + (cell + 1) * width);
      cell_means_.row(cell) = Eigen::RowVectorXd::Map(means.data(), basis_.size());
    }
    cell_width_ = width;
  }

  [[nodiscard]] SphereIntensity estimate(std::span<const double> counts,
                                         const SmoothingOptions& smoothing) const override {
    const auto [fewest, most] = edf_range(smoothing);
    const Index n = basis_.size();
    const SmoothedEm em(Eigen::MatrixXd::Map(sieve_.matrix().data(), std::ssize(counts), n), counts);
    const Eigen::MatrixXd right = Eigen::MatrixXd::Map(sieve_.right_functions().data(), n, n);
    const double total = Eigen::VectorXd::Map(counts.data(), std::ssize(counts)).sum();
    const Eigen::MatrixXd components =
        right.transpose() * smoothed_products(cell_means_, passes(total)) * cell_width_;

    SmoothingSummary summary;
    summary.criterion = smoothing.edf ? Criterion::edf : Criterion::gcv;
    Candidate best;
    Eigen::VectorXd theta = em.level_start();
    for (Index edf = most; edf >= fewest; --edf) {
      const Eigen::MatrixXd smoother = right.leftCols(edf) * components.topRows(edf);
      const bool settled = em.settle(smoother, theta);
      const double score = em.score(smoother, theta);
      if (std::isfinite(score)) summary.curve.push_back({.score = score, .edf = static_cast<double>(edf)});
      if (edf == most || (settled && (!best.settled || score < best.score)))
        best = {edf, score, settled, theta};
    }
    std::ranges::reverse(summary.curve);
    SphereIntensity found = intensity(best, em.expected(best.theta), std::move(summary));
    found.influence = em.influence(right.leftCols(best.edf) * components.topRows(best.edf), best.theta);
    return found;
  }

 private:
  static constexpr int cells = 100;

  struct Candidate {
    Index edf = 0;
    double score = 0;
    bool settled = false;
    Eigen::VectorXd theta;
  };

  /// The paper smooths 1,000 chords over 19 cells. More sections get less, so that the bias falls with the
  /// noise.
  static Index passes(double sections) { return std::lround(std::min(9 * std::sqrt(1000 / sections), 49.0)); }

  [[nodiscard]] std::pair<Index, Index> edf_range(const SmoothingOptions& smoothing) const {
    const Criterion criterion = smoothing.criterion;
    if (smoothing.lambda || smoothing.sigma ||
        (criterion != Criterion::automatic && criterion != Criterion::gcv && criterion != Criterion::edf))
      throw InputError(
          "The method emds has no lambda, no sigma and no criterion but gcv. Fix its edf instead, or choose "
          "the method weighted.");
    if (!smoothing.edf) {
      if (criterion == Criterion::edf) throw InputError("The criterion edf needs a value. Give the edf.");
      return {1, basis_.size()};
    }
    const double edf = *smoothing.edf;
    if (edf != std::floor(edf) || edf < 1 || edf > static_cast<double>(basis_.size()))
      throw InputError(fmt::format(
          "The edf of the method emds counts singular functions. Give a whole number from 1 to {}, not {}.",
          basis_.size(), edf));
    return {static_cast<Index>(edf), static_cast<Index>(edf)};
  }

  [[nodiscard]] SphereIntensity intensity(const Candidate& best, const Eigen::VectorXd& expected,
                                          SmoothingSummary summary) const {
    if (!best.theta.allFinite())
      throw NumericalError(
          "The EM steps of the method emds overflowed. Rescale the sizes, or choose the method weighted.");
    summary.edf = static_cast<double>(best.edf);
    if (std::isfinite(best.score)) summary.score = best.score;
    if (!best.settled)
      summary.warnings.emplace_back(
          "The EM steps had not settled when they ran out, so the estimate is approximate. "
          "Use a smaller basis, or the method weighted.");
    std::vector<double> eigenvalues = sieve_.singular_values();
    // The paper's chord operator leaves a factor of pi to the size of the experiment.
    const double unit = probe_ == Probe::line ? std::numbers::pi : 1;
    for (double& value : eigenvalues) value = (value / unit) * (value / unit);
    return {.basis = basis_,
            .coefficients = {best.theta.begin(), best.theta.end()},
            .summary = std::move(summary),
            .eigenvalues = std::move(eigenvalues),
            .eigenvalue_cut = {},
            .refolded = {expected.begin(), expected.end()}};
  }

  Probe probe_;
  BSplineBasis basis_;
  SieveOperator sieve_;
  Eigen::MatrixXd cell_means_;
  double cell_width_ = 0;
};

}  // namespace

std::unique_ptr<const SizeEstimator> make_emds_estimator(std::span<const double> edges,
                                                         const UnfoldOptions& options) {
  if (options.prior_shape)
    throw InputError(
        "The method emds has no penalty, so it takes no prior shape. Leave it out, or choose the method "
        "weighted.");
  if (options.basis > emds_largest_sieve)
    throw LimitError(fmt::format("The method emds takes at most {} B-splines, not {}. Use a smaller basis.",
                                 emds_largest_sieve, options.basis));
  const int order = options.order == 0 ? 4 : options.order;
  const Index size = options.basis != 0
                         ? options.basis
                         : std::max<Index>(order, std::min(std::ssize(edges) - 1, emds_default_sieve));
  return std::make_unique<EmdsEstimator>(
      options.probe, edges,
      BSplineBasis::uniform(edges.front(), options.largest.value_or(edges.back()), size, order));
}

}  // namespace lamina
