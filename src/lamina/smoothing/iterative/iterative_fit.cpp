#include "lamina/smoothing/iterative/iterative_fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/iterative/trace_integral.hpp"
#include "lamina/smoothing/prepared_values.hpp"

namespace lamina {
namespace {

/// The range of lambda ends where the residuals keep this share of the freedom, and where the fit keeps this
/// much beyond its polynomial.
constexpr double least_residual_share = 0.002;
constexpr double least_freedom = 0.05;

std::vector<double> packed(const IterativeSystem::Measures& measures) {
  return {measures.size,          measures.contrasts,      measures.residual_df,
          measures.residual_norm, measures.quadratic_form, measures.edf_error};
}

void unpack(std::span<const double> numbers, const RepeatScatter& scatter,
            IterativeSystem::Measures& measures) {
  static_cast<FitMeasures&>(measures) =
      FitMeasures{numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]}.with(scatter);
  measures.edf_error = numbers[5];
}

/// The derivative of the logarithm of GML's score by that of lambda, which needs no determinant.
double gml_slope(const FitMeasures& measures) {
  return (measures.residual_df + measures.scatter_df) / (measures.contrasts + measures.scatter_df) -
         (measures.residual_norm * measures.residual_norm + measures.scatter_squares) /
             (measures.quadratic_form + measures.scatter_squares);
}

/// Whether no criterion gains from a smaller lambda: the fit matches the data, and does so well within the
/// noise that their repeats show.
bool ends_range(const FitMeasures& measures) {
  return measures.residual_df < least_residual_share * measures.contrasts &&
         measures.quadratic_form * measures.scatter_df <=
             0.01 * measures.contrasts * measures.scatter_squares;
}

/// Lambdas go by their decades above the system's typical one.
class IterativeSearch {
 public:
  IterativeSearch(IterativeSystem& system, std::span<const double> values, const SmoothingOptions& options,
                  const Stage& stage)
      : system_(system),
        values_(values),
        options_(options),
        stage_(stage),
        criterion_(options.edf || options.criterion == Criterion::automatic ? Criterion::gcv
                                                                            : options.criterion) {}

  /// That of the scores.
  [[nodiscard]] Criterion criterion() const { return criterion_; }

  [[nodiscard]] double lambda_at(double decades) const {
    return system_.typical_lambda() * std::pow(10.0, decades);
  }

  const IterativeSystem::Measures& at(double decades) {
    learn({decades});
    return known_[decades];
  }

  double choose() {
    scan();
    const double decades = least_score();
    if (options_.criterion != Criterion::automatic || !interpolates(at(decades))) return decades;
    warnings = {gml_stands_in(at(decades))};
    criterion_ = Criterion::gml;
    known_.clear();
    return least_score();
  }

  // The log odds of the freedom that is used fall nearly in a line with log lambda.
  double for_edf(double edf) {
    const auto gap = [&](double decades) {
      const FitMeasures& measures = at(decades);
      return freedom_log_odds(measures.residual_df, measures.contrasts) -
             freedom_log_odds(std::min(measures.size - edf, measures.contrasts), measures.contrasts);
    };
    double decades = 0;
    double slope = -1.3;
    for (int step = 0; step < 40; ++step) {
      if (std::abs(gap(decades)) < 1e-3) return decades;
      const double move = std::clamp(-gap(decades) / slope, -3.0, 3.0);
      slope = std::min(-0.1, (gap(decades + move) - gap(decades)) / move);
      decades += move;
    }
    throw NumericalError(fmt::format("no lambda was found for edf {:g}; give lambda", edf));
  }

  [[nodiscard]] double score(const FitMeasures& measures) const {
    return measures.score(criterion_, options_.sigma.value_or(0));
  }

  [[nodiscard]] std::vector<CurvePoint> curve() const {
    std::vector<CurvePoint> points;
    points.reserve(known_.size());
    for (const auto& [decades, measures] : known_)
      points.push_back({lambda_at(decades), score(measures), measures.edf()});
    return points;
  }

  std::vector<std::string> warnings;

 private:
  using Known = std::map<double, IterativeSystem::Measures>;

  double least_score() {
    const auto by_score = [&](const auto& entry) { return score(entry.second); };
    // Of equal scores, the smoothest wins.
    const double start = std::ranges::min_element(rough_.rbegin(), rough_.rend(), {}, by_score)->first;
    const double lowest = rough_.begin()->first;
    const double highest = rough_.rbegin()->first;
    learn({std::max(start - 0.5, lowest), start, std::min(start + 0.5, highest)});
    if (at(start).residual_norm == 0) return warn_of_end(highest, false);

    for (int step = 0; step < 40; ++step) {
      const auto best = std::ranges::min_element(known_, {}, by_score);
      const bool first = best == known_.begin();
      if (first || std::next(best) == known_.end()) {
        const double next = std::clamp(best->first + (first ? -0.5 : 0.5), lowest, highest);
        if (next == best->first) return warn_of_end(next, first);
        at(next);
        continue;
      }
      const double next = criterion_ == Criterion::gml ? by_secant(best) : by_parabola(best);
      if (known_.contains(next)) return next;
      at(next);
    }
    throw NumericalError("the search for lambda did not settle; give lambda");
  }

  /// Each gives the minimum between the neighbours of `best`, or a known place if that is near enough. The
  /// probes blur the minimum by more than is left then.
  [[nodiscard]] double by_parabola(Known::const_iterator best) const {
    const double left = std::prev(best)->first - best->first;
    const double right = std::next(best)->first - best->first;
    const double left_slope = (score(std::prev(best)->second) - score(best->second)) / left;
    const double right_slope = (score(std::next(best)->second) - score(best->second)) / right;
    const double move = (left_slope * right - right_slope * left) / (2 * (left_slope - right_slope));
    return std::abs(move) > 0.03 ? best->first + move : best->first;
  }
  [[nodiscard]] static double by_secant(Known::const_iterator best) {
    const double slope = gml_slope(best->second);
    const auto other = slope > 0 ? std::prev(best) : std::next(best);
    const double share = slope / (slope - gml_slope(other->second));
    if (!(share > 0 && share < 1)) return best->first;
    const double root = std::lerp(best->first, other->first, share);
    const double nearer = share < 0.5 ? best->first : other->first;
    return std::abs(root - nearer) > 0.02 ? root : nearer;
  }

  /// Above the true traces, the rough ones serve.
  void set_determinants() {
    std::map<double, FitMeasures> traces(rough_.upper_bound(known_.rbegin()->first + 0.4), rough_.end());
    for (const auto& [decades, measures] : known_)
      traces[decades] = static_cast<const FitMeasures&>(measures);
    integrate_traces(traces);
    for (auto& [decades, measures] : known_) measures.log_determinant = traces[decades].log_determinant;
  }

  /// Scores in full those that are new, a lambda to a rank unless they divide the problem.
  void learn(std::set<double> wanted) {
    std::erase_if(wanted, [&](double decades) { return known_.contains(decades); });
    if (wanted.empty()) return;
    const std::vector<double> places(wanted.begin(), wanted.end());
    const auto results =
        share_out(system_.context(), "the iterative search", std::ssize(places), [&](Index k) {
          IterativeSystem::Measures measures = system_.measure(values_, lambda_at(places[k]));
          // Ranks must all start the final solve alike.
          if (sharing_ranks(system_.context()) == nullptr || system_.context().division() != Division::none)
            known_[places[k]].run = std::move(measures.run);
          stage_.report(1 - 2.0 / static_cast<double>(known_.size() + 2));
          return packed(measures);
        });
    for (std::size_t k = 0; k < places.size(); ++k) unpack(results[k], options_.scatter, known_[places[k]]);
    if (criterion_ == Criterion::gml) set_determinants();
  }

  /// Measures `decades` roughly, while other ranks take the next ones that the scan is sure to reach.
  void measure_ahead(double decades, double direction) {
    // The freedom that the scan must see used up falls by ten times in a decade, at most.
    double reach = 2;
    if (const auto last = rough_.find(decades - direction); last != rough_.end()) {
      const FitMeasures& known = last->second;
      reach = std::log10(direction < 0 ? known.residual_df / (least_residual_share * known.contrasts)
                                       : (known.contrasts - known.residual_df) / least_freedom);
    }
    const Ranks* ranks = node_ranks(system_.context());
    const int rank = ranks == nullptr ? 0 : ranks->rank();
    VectorBlock found(ranks == nullptr ? 1 : std::lround(std::clamp<double>(reach + 0.5, 1, ranks->size())));
    try {
      if (rank < std::ssize(found))
        found[rank] = packed(system_.measure(values_, lambda_at(decades + direction * rank), true));
    } catch (const ConditioningError&) {
      if (decades == 0 && rank == 0) throw;
    }
    fill_in(system_.context(), "the rough scan", found);
    for (int k = 0; k < std::ssize(found); ++k) ahead_[decades + direction * k] = std::move(found[k]);
  }

  /// Nothing where rounding spoils it.
  std::optional<FitMeasures> roughly(double decades, double direction) {
    const std::vector<double> numbers =
        share_out(system_.context(), "the rough scan", 1, [&](Index /*item*/) {
          if (!ahead_.contains(decades)) measure_ahead(decades, direction);
          return ahead_[decades];
        })[0];
    if (numbers.empty()) return std::nullopt;
    IterativeSystem::Measures measures;
    unpack(numbers, options_.scatter, measures);
    return measures;
  }

  /// Measures each decade of the range roughly.
  void scan() {
    for (const double direction : {-1.0, 1.0}) {
      for (int step = direction < 0 ? 0 : 1; step <= 24; ++step) {
        const std::optional<FitMeasures> found = roughly(direction * step, direction);
        if (!found) break;
        const FitMeasures& rough = rough_[direction * step] = *found;
        // Data that share a place are never all matched, so their edf levels off below n.
        const bool level = direction < 0 && step > 0 && system_.repeats() > 0 &&
                           rough.edf() < 1.002 * rough_.at(1 - step).edf();
        if (direction < 0 ? level || ends_range(rough) : rough.contrasts - rough.residual_df < least_freedom)
          break;
      }
    }
    integrate_traces(rough_);
  }

  double warn_of_end(double decades, bool lower) {
    if (lower && options_.scatter.freedom > 0 && ends_range(at(decades))) return decades;
    warnings.push_back(
        fmt::format("the criterion is least at the {} end of the range of lambda ({:.3g}, edf {:.1f}): {}",
                    lower ? "lower" : "upper", lambda_at(decades), at(decades).edf(),
                    lower ? "the fit interpolates the data, as if they had no noise; give lambda if they do"
                          : "the data show nothing beyond the least-squares polynomial, which is the fit"));
    return decades;
  }

  IterativeSystem& system_;
  std::span<const double> values_;
  const SmoothingOptions& options_;
  const Stage& stage_;
  Criterion criterion_;
  std::map<double, FitMeasures> rough_;
  std::map<double, std::vector<double>> ahead_;
  Known known_;
};

}  // namespace

Solution fit_iteratively(IterativeSystem& system, std::span<const double> values,
                         const SmoothingOptions& options) {
  check_options(options);
  check_edf(options, system.null_space().size(), system.null_space().dimension());
  const Stage stage(system.context(), "smooth");
  const auto n = static_cast<double>(system.null_space().size());
  SmoothingSummary summary{.edf = n};
  GradientRun start;
  if (options.lambda != 0.0 && options.edf != n) {
    IterativeSearch search(system, values, options, stage);
    double decades = 0;
    if (options.lambda) {
      decades = std::log10(*options.lambda / system.typical_lambda());
    } else if (options.edf) {
      decades = search.for_edf(*options.edf);
    } else if (options.criterion == Criterion::loo) {
      throw InputError("the iterative solver has no criterion 'loo'; use gcv, or the dense solver");
    } else {
      decades = search.choose();
      if (auto doubt = doubt_about_repeats(search.at(decades))) search.warnings.push_back(std::move(*doubt));
    }
    const IterativeSystem::Measures& measures = search.at(decades);
    start = measures.run;
    summary = summarise_given_lambda(options.lambda.value_or(search.lambda_at(decades)), measures);
    if (!options.lambda) {
      summary.criterion = options.edf ? Criterion::edf : search.criterion();
      summary.score = search.score(measures);
      summary.curve = search.curve();
    }
    summary.sigma = options.sigma.value_or(measures.sigma());
    summary.edf_error = measures.edf_error;
    summary.warnings = std::move(search.warnings);
  }
  Solution solution = system.solve(values, summary.lambda, start);
  summary.iterations = solution.summary.iterations;
  return with_summary(std::move(solution), std::move(summary));
}

}  // namespace lamina
