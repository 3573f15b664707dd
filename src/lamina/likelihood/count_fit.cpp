#include "lamina/likelihood/count_fit.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <deque>

#include "lamina/core/runs.hpp"
#include "lamina/likelihood/variances.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/smoothing/null_space.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

constexpr int most_count_steps = 400;
/// The variance of a region that has no data; it weighs nothing beside any count.
constexpr double no_data = 1e9;

double distance_between(std::span<const double> a, std::span<const double> b) {
  double squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(squares / static_cast<double>(a.size()));
}

/// Takes each region's mean out of the values at its nodes.
void remove_means(const SplineSpace& space, std::span<double> values) {
  const Functionals& cells = space.functionals();
  for_each_item(space.context(), cells.starts, [&](Index i) {
    const std::span own = values.subspan(cells.starts[i], cells.starts[i + 1] - cells.starts[i]);
    const double mean = scalar_product(own, std::span(cells.weights).subspan(cells.starts[i], own.size()));
    for (double& value : own) value -= mean;
  });
}

/// Anderson's acceleration of the rounds: the mix of the last few surfaces whose regions' means moved least.
class SurfaceMixer {
 public:
  using Surface = NoisySystem::Solved;

  /// `from` gave the offsets under which `to` was fitted.
  Surface next(const Surface& from, const Surface& to) {
    constexpr std::size_t memory = 4;
    constexpr double damping = 0.8;
    const Index n = std::ssize(to.fitted);
    const Eigen::VectorXd move =
        Eigen::VectorXd::Map(to.fitted.data(), n) - Eigen::VectorXd::Map(from.fitted.data(), n);
    if (!moves_.empty() && move.norm() > moves_.back().norm()) {
      moves_.clear();
      damped_.clear();
    }
    moves_.push_back(move);
    damped_.push_back(mixed({&from, &to}, Eigen::Vector2d(1 - damping, damping)));
    if (moves_.size() > memory) {
      moves_.pop_front();
      damped_.pop_front();
    }
    const Index earlier = std::ssize(moves_) - 1;
    Eigen::MatrixXd differences(n, earlier);
    for (Index k = 0; k < earlier; ++k) differences.col(k) = move - moves_[k];
    Eigen::VectorXd shares(earlier + 1);
    shares.head(earlier) = (differences.transpose() * differences +
                            1e-3 * move.squaredNorm() * Eigen::MatrixXd::Identity(earlier, earlier))
                               .ldlt()
                               .solve(differences.transpose() * move);
    shares[earlier] = 1 - shares.head(earlier).sum();
    std::vector<const Surface*> all;
    all.reserve(damped_.size());
    for (const Surface& surface : damped_) all.push_back(&surface);
    return mixed(all, shares);
  }

 private:
  static Surface mixed(const std::vector<const Surface*>& surfaces, const Eigen::VectorXd& shares) {
    Surface sum;
    for (const auto member : {&Surface::coefficients, &Surface::product, &Surface::fitted}) {
      std::vector<double>& values = sum.*member;
      values.resize(surfaces[0]->fitted.size());
      for (Index k = 0; k < shares.size(); ++k) {
        for (std::size_t i = 0; i < values.size(); ++i) values[i] += shares[k] * (surfaces[k]->*member)[i];
      }
    }
    return sum;
  }

  std::deque<Eigen::VectorXd> moves_;
  std::deque<Surface> damped_;
};

class CountLoop {
 public:
  CountLoop(const SurfacePlan::State& plan, NoisySystem& system, std::span<const CellTerms::Term> terms,
            const RegionSums& sums, const Counts& data, const CountFitOptions& options)
      : plan_(plan),
        system_(system),
        terms_(terms),
        sums_(sums),
        data_(data),
        options_(options),
        n_(std::ssize(data.counts)),
        effects_(Eigen::VectorXd::Zero(std::ssize(terms))) {
    start();
  }

  CountFit run() {
    SurfaceMixer mixer;
    // The early rounds' offsets are far from the last, so their Newton steps need not be finished.
    double unsettled = 1;
    fit_.converged = false;
    for (int steps = 0; steps < most_count_steps && !fit_.converged; ++steps) {
      if (!newton_step(std::max(options_.tolerance, unsettled / 5))) continue;
      if (fit_.rounds > 0) unsettled = distance_between(solved_.fitted, drawn_.fitted);
      fit_.converged = unsettled < options_.tolerance;
      if (options_.report)
        options_.report(std::clamp(std::log(unsettled) / std::log(options_.tolerance), 0.0, 1.0));
      if (!fit_.converged) draw(fit_.rounds == 0 ? solved_ : mixer.next(drawn_, solved_));
    }
    if (fit_.rounds == 0) draw(solved_);
    return finish();
  }

 private:
  [[nodiscard]] bool has_data(Index i) const { return data_.sizes[i] > 0; }
  [[nodiscard]] Index contrasts() const {
    return std::ranges::count_if(data_.sizes, [](double size) { return size > 0; }) -
           system_.null_dimension();
  }
  [[nodiscard]] double lambda_times_variance() const {
    return plan_.space->lambda_unit() / static_cast<double>(n_);
  }

  /// From each region's own rate, drawn a little towards the common one.
  void start() {
    double counts = 0;
    double sizes = 0;
    for (Index i = 0; i < n_; ++i) {
      counts += has_data(i) ? data_.counts[i] : 0;
      sizes += data_.sizes[i];
    }
    const auto link = [&](double rate) { return std::log(data_.binomial ? rate / (1 - rate) : rate); };
    for (Index i = 0; i < n_; ++i)
      fit_.log_rates.push_back(
          link((has_data(i) ? data_.counts[i] + 1 : 1) / (data_.sizes[i] + sizes / counts)));
    const Eigen::Map<const Eigen::ArrayXd> rates(fit_.log_rates.data(), n_);
    const double spread = std::max((rates - rates.mean()).square().mean(), 1e-4);
    variances_ = {options_.lambda ? lambda_times_variance() / *options_.lambda
                                  : 2 * spread * std::pow(30.0, plan_.space->order() - 1),
                  options_.own_effects ? spread / 4 : 0};
    levels_.assign(data_.binomial ? n_ : 0, link(counts / sizes));
  }

  /// Sets the sampling variances too, and the deviance.
  Linearisation linearise() {
    if (stale_) regions_ = sums_(fit_.shape, {effects_.data(), terms_.size()}, levels_);
    stale_ = !terms_.empty() || data_.binomial;
    Linearisation data{std::vector<double>(n_), std::vector<double>(n_, no_data), std::vector<double>(n_),
                       regions_.slopes};
    deviance_ = 0;
    for (Index i = 0; i < n_; ++i) {
      data.values[i] = fit_.log_rates[i] - regions_.log_means[i];
      if (!has_data(i)) continue;
      const double rate = std::exp(fit_.log_rates[i]);
      const double no_event = data_.binomial ? 1 / (1 + rate) : 1;
      const double count = data_.counts[i];
      const double mean = data_.sizes[i] * rate * no_event;
      data.sampling[i] = 1 / std::max(mean * no_event, 1 / no_data);
      data.values[i] += (count - mean) * data.sampling[i];
      data.skews[i] = 2 * no_event - 1;
      const double others = data_.sizes[i] - count;
      deviance_ += 2 * (count > 0 ? count * std::log(count / mean) : 0);
      deviance_ += 2 * (!data_.binomial ? mean - count
                        : others > 0    ? others * std::log(others / (data_.sizes[i] * no_event))
                                        : 0);
    }
    fit_.sampling = data.sampling;
    return data;
  }

  /// Moves the rates, the effects and the variances. Returns whether they were within `tolerance` already.
  bool newton_step(double tolerance) {
    const Linearisation data = linearise();
    const auto [surface, own] = variances_;
    std::vector<double> noise(n_);
    // Less noise than this changes no digit that matters, and would leave regions that repeat others
    // singular.
    for (Index i = 0; i < n_; ++i) noise[i] = std::max((own + data.sampling[i]) / surface, 1e-12);
    system_.set_noise(noise);
    solved_ = system_.solve(data.values, solved_);
    const bool can_learn = contrasts() > 0;
    last_ = step_variances(system_, solved_, data, terms_, effects_, variances_,
                           {can_learn && !options_.lambda, can_learn && options_.own_effects});
    score(noise);

    std::vector<double> rates = fit_.log_rates;
    for (Index i = 0; i < n_; ++i) {
      const double residual = solved_.coefficients[i] / surface;
      // The two are equal, but rounding spoils the first for a small count and the second for a large one.
      const double level = data.sampling[i] < 1 ? data.values[i] - data.sampling[i] * residual
                                                : solved_.fitted[i] + own * residual;
      fit_.log_rates[i] += std::clamp(level + regions_.log_means[i] - rates[i], -2.0, 2.0);
      if (data_.binomial) levels_[i] = level;
    }
    const Eigen::VectorXd shift = last_.effects - effects_;
    const double largest = shift.size() > 0 ? shift.cwiseAbs().maxCoeff() : 0;
    const double moved = std::max(distance_between(rates, fit_.log_rates), largest);
    fit_.variance = surface;
    fit_.surface.summary.sigma = options_.own_effects ? std::optional(std::sqrt(own)) : std::nullopt;
    fit_.effects.assign(effects_.begin(), effects_.end());

    // A step that turns back on the one before has overshot.
    Eigen::VectorXd direction(shift.size() + 2);
    direction << shift, last_.change[0], last_.change[1];
    if (direction_.size() > 0)
      damping_ = direction.dot(direction_) < -0.3 * direction_.squaredNorm() ? damping_ / 2
                                                                             : std::min(1.0, 1.3 * damping_);
    direction_ = direction;
    effects_ += damping_ / std::max(1.0, largest) * shift;
    for (const int k : {0, 1}) variances_[k] *= 1 + damping_ * last_.change[k];
    return moved < tolerance && last_.gain < tolerance * std::max(1.0, static_cast<double>(n_) / 100);
  }

  void score(std::span<const double> noise) {
    const std::optional<double> determinant = system_.log_determinant();
    if (!determinant) return;
    const auto [surface, own] = variances_;
    const Eigen::Map<const Eigen::MatrixXd> basis(system_.basis().data(), n_, system_.null_dimension());
    const Eigen::VectorXd weights = (surface * Eigen::VectorXd::Map(noise.data(), n_)).cwiseInverse();
    double sum = deviance_ + *determinant + last_.cost_of_effects +
                 (basis.transpose() * weights.asDiagonal() * basis).ldlt().vectorD().array().log().sum();
    for (Index i = 0; i < n_; ++i) {
      const double c = solved_.coefficients[i];
      sum += c * (solved_.product[i] + own * c / surface) / surface + std::log1p(own / fit_.sampling[i]);
    }
    fit_.surface.summary.score = sum;
  }

  /// Evaluates a surface at the nodes, for new offsets.
  void draw(NoisySystem::Solved surface) {
    drawn_ = std::move(surface);
    Solution solution = system_.surface_of(drawn_);
    solution.summary = fit_.surface.summary;
    fit_.surface = std::move(solution);
    fit_.shape = {};
    fit_.shape = shape_of(plan_, fit_.surface);
    stale_ = true;
    ++fit_.rounds;
  }

  CountFit finish() {
    SmoothingSummary& summary = fit_.surface.summary;
    summary.criterion = options_.lambda ? Criterion::fixed : Criterion::gml;
    summary.lambda = options_.lambda.value_or(lambda_times_variance() / fit_.variance);
    summary.edf = last_.edf;
    summary.penalty =
        std::max(0.0, scalar_product(drawn_.coefficients, drawn_.product)) / plan_.space->lambda_unit();
    const auto covariance = last_.unshrunk_covariance.reshaped();
    fit_.covariance.assign(covariance.begin(), covariance.end());
    if (!options_.own_effects) fit_.roughness = fit_.variance * (1 + last_.headroom);
    if (!options_.own_effects || contrasts() < 1) return std::move(fit_);

    // The own effects join the surface, which still need not follow the counts' sampling errors.
    const Linearisation data = linearise();
    std::vector<double> noise(n_);
    fit_.roughness = fit_.variance + 20 * variances_[1];
    for (int pass = 0; pass < 2; ++pass) {
      for (Index i = 0; i < n_; ++i) noise[i] = std::max(data.sampling[i] / fit_.roughness, 1e-6);
      system_.set_noise(noise);
      const std::vector<double> coefficients = system_.estimate({data.values})[0];
      double freedom = static_cast<double>(n_ - system_.null_dimension());
      for (const double share : system_.residual_shares()) freedom -= share;
      double energy = scalar_product(coefficients, data.values);
      for (Index i = 0; i < n_; ++i) energy -= noise[i] * coefficients[i] * coefficients[i];
      fit_.roughness = std::max(energy / std::max(freedom, 1e-9), fit_.variance);
    }
    return std::move(fit_);
  }

  const SurfacePlan::State& plan_;
  NoisySystem& system_;
  std::span<const CellTerms::Term> terms_;
  const RegionSums& sums_;
  const Counts& data_;
  const CountFitOptions& options_;
  Index n_;

  CountFit fit_;
  Eigen::VectorXd effects_;
  VariancePair variances_{};
  /// For odds, each region's mean of f.
  std::vector<double> levels_;
  /// The surface of the last step, and the one that the offsets are from.
  NoisySystem::Solved solved_;
  NoisySystem::Solved drawn_;
  CellTerms::Sums regions_;
  bool stale_ = true;
  VarianceStep last_;
  double deviance_ = 0;
  Eigen::VectorXd direction_;
  double damping_ = 1;
};

}  // namespace

std::vector<double> without_empty_regions(const Counts& data) {
  std::vector<double> sizes(data.sizes.begin(), data.sizes.end());
  std::vector<double> rates;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    if (sizes[i] > 0 && data.counts[i] > 0) rates.push_back(data.counts[i] / sizes[i]);
  }
  if (rates.empty()) return sizes;
  const auto low = rates.begin() + std::ssize(rates) / 20;
  std::ranges::nth_element(rates, low);
  // A Poisson count of mean 3 is 0 one time in twenty.
  for (std::size_t i = 0; i < sizes.size(); ++i)
    sizes[i] *= data.counts[i] == 0 && *low * sizes[i] > 3 ? 0 : 1;
  return sizes;
}

LargeVector<double> shape_of(const SurfacePlan::State& plan, const Solution& surface) {
  LargeVector<double> values =
      Spline(*plan.space, surface.representer_coefficients, surface.null_coefficients).at_own_nodes();
  remove_means(*plan.space, values);
  return values;
}

CountFit fit_counts(const SurfacePlan::State& plan, NoisySystem& system,
                    std::span<const CellTerms::Term> terms, const RegionSums& sums, const Counts& data,
                    const CountFitOptions& options) {
  return CountLoop(plan, system, terms, sums, data, options).run();
}

}  // namespace lamina
