#include "lamina/constraints/constrained_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>

#include "lamina/constraints/working_set.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/ranks.hpp"

namespace lamina {
namespace {

using Scope = ConstraintSource::Scope;

/// The paper's grid: tenths of a decade, 15 below the free choice and 10 above.
constexpr double steps_in_a_decade = 10;
constexpr std::array first_reach{15, 10};
constexpr int further_reach = 5;

/// The points of a segment each start from the one before, and the first from the free choice. So no segment
/// reads another, and the result does not depend on how ranks share them.
constexpr int segment_steps = 3;

struct GridPoint {
  /// Why a walk along the grid ends here, if it does.
  enum class End { not_here, range, too_free, too_many };

  End end = End::not_here;
  CurvePoint point;
  /// Of the active keys.
  double hash = 0;

  static constexpr std::size_t packed_size = 6;
  void pack(std::vector<double>& numbers) const {
    numbers.insert(numbers.end(), {static_cast<double>(end), point.lambda, point.score, point.edf,
                                   static_cast<double>(point.active), hash});
  }
  [[nodiscard]] static GridPoint unpacked(const double* numbers) {
    return {static_cast<End>(numbers[0]),
            {numbers[1], numbers[2], numbers[3], static_cast<Index>(numbers[4])},
            numbers[5]};
  }
};

/// The grid's points to one side of the free choice.
struct Chain {
  int direction = 0;
  /// How many steps it is to take, and how many it has.
  int reach = 0;
  int steps = 0;
  bool ended = false;

  [[nodiscard]] int step() const { return direction * steps; }
};

class ConstrainedSearch {
 public:
  ConstrainedSearch(const DenseSystem& system, const SmoothingOptions& options, const SmoothingSummary& free)
      : context_(system.context()),
        grid_(deepened(system.grid(), options.scatter)),
        options_(options),
        centre_(free.lambda),
        most_edf_(options.criterion == Criterion::automatic ? free.edf + 1
                                                            : std::numeric_limits<double>::infinity()) {}

  /// Returns the best lambda, or nothing if the set grows too large on the way. `set` is at the free choice,
  /// and stays there.
  std::optional<double> run(WorkingSet& set, const Stage& stage) {
    points_[0] = score(set, 0);
    if (points_[0].end == GridPoint::End::too_many) return std::nullopt;
    std::array chains{Chain{-1, first_reach[0]}, Chain{1, first_reach[1]}};
    if (!walk(chains, set, stage)) return std::nullopt;
    for (Chain& chain : chains) {
      while (!chain.ended && lowest() == chain.step()) {
        chain.reach += further_reach;
        if (!walk({&chain, 1}, set, stage)) return std::nullopt;
      }
    }
    const int best = lowest();
    if (best == chains[0].step()) {
      warnings.emplace_back(
          capped_ ? "auto stopped at about the edf of the free fit, the lower end of its range of lambda, "
                    "since GCV overfits data that lie on their bounds; the criterion gcv searches further"
                  : "the constrained criterion is least at the lower end of the range of lambda: the fit "
                    "follows the data as closely as the constraints allow; give lambda if they are noisy");
    }
    if (best == chains[1].step() && best != 0) {
      warnings.emplace_back(
          "the constrained criterion is least at the upper end of the range of lambda: the data show "
          "nothing beyond the smoothest fit that meets the constraints");
    }

    return lambda_at(best);
  }

  [[nodiscard]] std::vector<CurvePoint> curve() const {
    std::vector<CurvePoint> curve;
    std::optional<double> before;
    for (const auto& [step, found] : points_) {
      curve.push_back(found.point);
      curve.back().active_changed = before && *before != found.hash;
      before = found.hash;
    }
    return curve;
  }

  std::vector<std::string> warnings;

 private:
  [[nodiscard]] double lambda_at(int step) const {
    return centre_ * std::pow(10.0, step / steps_in_a_decade);
  }

  /// Of scores that are equal but for rounding, the smoothest.
  [[nodiscard]] int lowest() const {
    auto best = points_.rbegin();
    for (auto entry = best; entry != points_.rend(); ++entry) {
      const double least = best->second.point.score;
      if (entry->second.point.score < least - 1e-6 * std::abs(least)) best = entry;
    }
    return best->first;
  }

  [[nodiscard]] GridPoint score(WorkingSet& set, int step) const {
    std::optional<ConstrainedSolution> fit = set.solve(lambda_at(step), Scope::sample);
    if (!fit) return {GridPoint::End::too_many};
    const FitMeasures measures = set.measures(*fit).with(options_.scatter);
    if (step < 0 && measures.edf() > most_edf_) return {GridPoint::End::too_free};
    std::uint64_t hash = 0;
    std::ranges::sort(fit->keys);
    for (const Index key : fit->keys) hash = (hash + key + 1) * 0x9e3779b97f4a7c15;
    return {.point = {lambda_at(step), measures.score(options_.criterion, options_.sigma.value_or(0)),
                      measures.edf(), std::ssize(fit->keys)},
            .hash = static_cast<double>(hash >> 11U)};
  }

  /// Every rank must take the same turn after a failure, so those that have a way on come back as ends.
  [[nodiscard]] GridPoint try_to_score(WorkingSet& set, int step) const try {
    if (step < 0 ? lambda_at(step) < grid_.lambdas.front() : lambda_at(step) > grid_.lambdas.back())
      return {GridPoint::End::range};
    return score(set, step);
  } catch (const ConditioningError&) {
    return {GridPoint::End::range};
  } catch (const LimitError&) {
    return {GridPoint::End::too_many};
  }

  /// Takes each chain as far as its reach. False if the set grows too large before the chain ends.
  [[nodiscard]] bool walk(std::span<Chain> chains, const WorkingSet& start, const Stage& stage) {
    std::vector<std::pair<Chain*, int>> segments;
    for (Chain& chain : chains) {
      for (int steps = chain.steps; steps < chain.reach; steps += segment_steps)
        segments.emplace_back(&chain, steps);
    }
    // Nothing past the end of a chain is read, so a rank that has met it saves the work.
    const Chain* ended = nullptr;
    const auto results = share_out(context_, "the constrained search", std::ssize(segments), [&](Index k) {
      const auto [chain, before] = segments[k];
      WorkingSet set = start;
      std::vector<double> numbers;
      for (int steps = before + 1; steps <= std::min(before + segment_steps, chain->reach) && chain != ended;
           ++steps) {
        const GridPoint found = try_to_score(set, chain->direction * steps);
        found.pack(numbers);
        if (found.end != GridPoint::End::not_here) ended = chain;
      }
      stage.report(0.8 * static_cast<double>(k + 1) / static_cast<double>(segments.size()));
      return numbers;
    });
    for (std::size_t k = 0; k < segments.size(); ++k) {
      Chain& chain = *segments[k].first;
      for (std::size_t first = 0; first < results[k].size() && !chain.ended;
           first += GridPoint::packed_size) {
        const GridPoint found = GridPoint::unpacked(&results[k][first]);
        if (found.end == GridPoint::End::too_many) return false;
        extend(chain, found);
      }
    }
    return true;
  }

  void extend(Chain& chain, const GridPoint& found) {
    capped_ = capped_ || found.end == GridPoint::End::too_free;
    chain.ended = found.end != GridPoint::End::not_here;
    if (!chain.ended) points_[chain.direction * ++chain.steps] = found;
  }

  const Context& context_;
  LambdaGrid grid_;
  const SmoothingOptions& options_;
  double centre_;
  /// Data on their bounds have neither residual nor leverage, which draws GCV towards interpolation.
  /// Constraints only add knowledge, so `automatic` gives the fit no more freedom than the free one chose.
  double most_edf_;
  bool capped_ = false;
  std::map<int, GridPoint> points_;
};

/// Constraints lower the trace, and by jumps, so it is bisected below the free fit's lambda. Nothing if the
/// set grows too large.
std::optional<double> lambda_for_constrained_edf(WorkingSet& set, double edf, double free_lambda,
                                                 double lowest) {
  bool too_many = false;
  const auto edf_at = [&](double lambda) {
    const std::optional<ConstrainedSolution> fit = too_many ? std::nullopt : set.solve(lambda, Scope::all);
    too_many = !fit;
    // The wanted edf ends the loops below without another solve.
    return fit ? set.measures(*fit).edf() : edf;
  };
  double high = free_lambda;
  double low = high;
  while (low > lowest && edf_at(low) < edf) low = (high = low) / 4;
  while (high > 1.001 * low) {
    const double middle = std::sqrt(low * high);
    (edf_at(middle) < edf ? high : low) = middle;
  }
  const double nearest = std::abs(edf_at(high) - edf) < std::abs(edf_at(low) - edf) ? high : low;
  return too_many ? std::nullopt : std::optional(nearest);
}

}  // namespace

std::optional<ConstrainedSolution> fit_constrained_if_few(const DenseSmoother& smoother,
                                                          std::span<const double> values,
                                                          const SmoothingOptions& options,
                                                          const ConstraintSource& source,
                                                          std::optional<Index> most_held) {
  const DenseSystem& system = smoother.system();
  SmoothingSummary summary = smoother.fit(values, options).summary;
  const Stage stage(system.context(), "constraints");
  const PreparedValues data = system.prepare(values);
  WorkingSet set(smoother, data, source, most_held);
  std::optional<ConstrainedSolution> fit = set.solve(summary.lambda, Scope::sample);
  if (!fit) return std::nullopt;

  const bool binding = !fit->keys.empty();
  std::optional<double> lambda = summary.lambda;
  if (binding && (summary.criterion == Criterion::gcv || summary.criterion == Criterion::cp)) {
    ConstrainedSearch search(system, options, summary);
    lambda = search.run(set, stage);
    summary.curve = search.curve();
    summary.warnings = std::move(search.warnings);
  } else if (binding && summary.criterion == Criterion::edf) {
    lambda = lambda_for_constrained_edf(set, *options.edf, summary.lambda, system.grid().lambdas.front());
  }
  if (!lambda) return std::nullopt;

  summary.lambda = *lambda;
  fit = set.solve(summary.lambda, Scope::all);
  if (!fit) return std::nullopt;
  const bool measured = summary.lambda > 0 && !fit->keys.empty() && system.contrasts() > 0;
  complete_summary(std::move(summary), options, measured ? std::optional(set.measures(*fit)) : std::nullopt,
                   *fit);
  return fit;
}

ConstrainedSolution fit_constrained(const DenseSmoother& smoother, std::span<const double> values,
                                    const SmoothingOptions& options, const ConstraintSource& source) {
  std::optional<ConstrainedSolution> fit =
      fit_constrained_if_few(smoother, values, options, source, std::nullopt);
  if (fit) return std::move(*fit);
  // With no limit on the set, only a search comes back empty: it holds its failures until the ranks agree.
  throw LimitError(
      "the search for lambda needs more constraints than fit in memory; give lambda, a coarser grid or a "
      "larger tolerance for the bounds");
}

void complete_summary(SmoothingSummary summary, const SmoothingOptions& options,
                      const std::optional<FitMeasures>& measures, ConstrainedSolution& fit) {
  summary.penalty = fit.solution.summary.penalty;
  summary.solve_residual = fit.solution.summary.solve_residual;
  summary.active = std::ssize(fit.keys);
  summary.moved = fit.beyond;
  if (measures) {
    const FitMeasures of_rows = measures->with(options.scatter);
    summary.edf = of_rows.edf();
    summary.sigma = options.sigma.value_or(of_rows.sigma());
    if (summary.criterion != Criterion::gml && summary.criterion != Criterion::loo) {
      summary.score = of_rows.score(summary.criterion, options.sigma.value_or(0));
    }
    if (summary.curve.size() == 1)
      summary.curve = {{summary.lambda, *summary.score, summary.edf, summary.active}};
    if (options.edf && std::abs(summary.edf - *options.edf) > 0.02 * *options.edf) {
      summary.warnings.push_back(
          fmt::format("the constraints allow no edf nearer to {:g} than {:.4g}", *options.edf, summary.edf));
    }
  }
  fit.solution.summary = std::move(summary);
}

}  // namespace lamina
