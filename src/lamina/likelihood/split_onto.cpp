#include "lamina/likelihood/split_onto.hpp"

#include <boost/math/distributions/students_t.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/division.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/likelihood/pieces.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

double logistic(double x) {
  return 1 / (1 + std::exp(-x));
}

/// A share whose log odds are normal.
struct LogitNormal {
  /// The one with this mean, and with this deviation of its log odds.
  LogitNormal(double mean, double its_spread) : centre(std::log(mean / (1 - mean))), spread(its_spread) {
    const double wanted = centre;
    // The log odds of the mean rise with the centre, at a slope from 0.2 to 1.
    for (int step = 0; step < 30; ++step) {
      const double miss = wanted - std::log(moment(1) / moment(-1));
      centre += miss;
      if (std::abs(miss) < 1e-6) break;
    }
  }

  [[nodiscard]] double deviation() const {
    return std::sqrt(std::max(0.0, moment(2) - moment(1) * moment(1)));
  }

  double centre;
  double spread;

 private:
  /// The mean of the share, of its square, or for -1 of the rest; by the trapezoidal rule.
  [[nodiscard]] double moment(int power) const {
    double sum = 0;
    double mass = 0;
    for (int step = -20; step <= 20; ++step) {
      const double z = 0.35 * step;
      const double share = logistic((power < 0 ? -1 : 1) * (centre + z * spread));
      const double weight = std::exp(-z * z / 2);
      sum += weight * (power == 2 ? share * share : share);
      mass += weight;
    }
    return sum / mass;
  }
};

bool is_partial(const PieceNodes& piece) {
  return piece.area > sliver && piece.area < 1 - sliver;
}

/// For each piece, the variance of the mean of f over its people less that over the other people of its
/// source, once every source's mean is known; for a roughness of 1.
std::vector<double> contrast_variances(const std::shared_ptr<const SurfacePlan::State>& plan,
                                       std::span<const PieceNodes> pieces, std::span<const double> amounts,
                                       std::span<const double> wholes) {
  const SplineSpace& space = *plan->space;
  const Functionals& cells = space.functionals();
  const Index terms = space.polynomials().size();
  std::vector<double> variances(pieces.size());
  Functionals means{.grid = space.frame().grid};
  std::vector<Index> starts{0};
  struct Asked {
    std::size_t piece;
    /// Its shares of its source.
    double ground;
    double people;
  };
  std::vector<Asked> asked;
  for (std::size_t k = 0; k < pieces.size() && cells.size() > terms; ++k) {
    if (!is_partial(pieces[k])) continue;
    std::vector<NodeWeight> sum = pieces[k].shares;
    double ground = 0;
    double people = 0;
    for (auto& [node, weight] : sum) {
      ground += weight * cells.weights[node];
      people += weight *= amounts[node];
    }
    if (ground < sliver || ground > 1 - sliver || !(people > 0)) continue;
    for (auto& [node, weight] : sum) weight /= people;
    // Each piece has its place, on every rank.
    starts.resize(k + 1, means.size());
    add_node_sum(space, sum, means, starts);
    asked.push_back({k, ground, people / wholes[pieces[k].site]});
  }
  if (!on_any_rank(space.context(), "the partial pieces", !asked.empty())) return variances;
  starts.resize(pieces.size() + 1, means.size());
  // Standard errors at lambda = 0 take their scale from the penalty.
  Solution unit{.null_coefficients = std::vector<double>(terms), .fitted = std::vector<double>(cells.size())};
  unit.summary.penalty = static_cast<double>(cells.size() - terms) / space.lambda_unit();
  const std::vector<double> errors = SurfaceFit(std::make_shared<SurfaceFit::State>(plan, std::move(unit)))
                                         .standard_errors_of_sums(means, starts);
  // The mean over the others' ground follows from the piece's. Their people stray from it where they crowd
  // into a few pieces, which are taken as independent.
  const auto crowding = [&](std::size_t j) {
    return std::pow(std::max(0.0, asked[j].people - asked[j].ground) * errors[asked[j].piece], 2);
  };
  std::vector<double> crowded(cells.size());
  for (std::size_t j = 0; j < asked.size(); ++j) crowded[pieces[asked[j].piece].site] += crowding(j);
  for (std::size_t j = 0; j < asked.size(); ++j) {
    const auto [k, ground, people] = asked[j];
    const double of_others = std::max(0.0, crowded[pieces[k].site] - crowding(j));
    variances[k] =
        std::pow(errors[k] / (1 - ground), 2) + of_others / std::pow(std::max(1 - people, sliver), 2);
  }
  return variances;
}

/// What one target has so far.
struct Tally {
  double sure = 0;
  /// Of the sources that it shares with others: their counts, its part of those, and the variance of that
  /// part.
  double shared = 0;
  double part = 0;
  double variance = 0;
};

/// `reach` is the half width in standard deviations; infinite if nothing is known of the roughness.
void add_interval(const Tally& tally, double unit, double reach, Index target, TargetCounts& counts) {
  const double fit = counts.fits[target];
  counts.lower[target] = counts.upper[target] = fit;
  const double mean = tally.part / tally.shared;
  if (!(mean > 0 && mean < 1 && tally.variance > 0)) return;
  const LogitNormal share(mean, std::min(std::sqrt(tally.variance) / (tally.part * (1 - mean)), 5.0));
  counts.errors[target] = std::isinf(reach) ? std::nan("") : tally.shared * share.deviation();
  // The fit is the mean on a polygon drawn at random. Those drawn around people are small where people crowd,
  // so the interval also holds the one that has the fit as its median.
  const auto [low, high] = std::minmax({share.centre, std::log(mean / (1 - mean))});
  const double least = tally.shared * logistic(low - reach * share.spread);
  const double most = tally.shared * logistic(high + reach * share.spread);
  // Where under half a person is left to one side, that side may well have nobody.
  counts.lower[target] = std::min(fit, tally.sure + (least < unit / 2 ? 0 : least));
  counts.upper[target] = std::max(fit, tally.sure + (tally.shared - most < unit / 2 ? tally.shared : most));
}

}  // namespace

std::vector<TargetCounts> split_onto(const std::shared_ptr<const SurfacePlan::State>& plan,
                                     std::span<const Split> splits, std::span<const Region> sources,
                                     std::span<const Piece> pieces, Index targets, bool with_errors,
                                     std::span<const GroundDensity> densities) {
  const Context& context = plan->space->context();
  const Stage stage(context, "onto");
  const Functionals& cells = plan->space->functionals();
  const std::vector<PieceNodes> parts = nodes_of_pieces(*plan, sources, pieces, densities);

  // The roughness is itself estimated, from so many contrasts.
  const auto freedom = static_cast<double>(cells.size() - plan->space->polynomials().size());
  const double reach = freedom < 1 ? HUGE_VAL : quantile(boost::math::students_t(freedom), 0.975);

  std::vector<TargetCounts> results;
  for (const Split& split : splits) {
    std::vector<double> wholes(cells.size());
    for (Index i = 0; i < cells.size(); ++i)
      wholes[i] =
          std::reduce(split.amounts.begin() + cells.starts[i], split.amounts.begin() + cells.starts[i + 1]);
    const std::vector<double> contrasts = with_errors ? contrast_variances(plan, parts, split.amounts, wholes)
                                                      : std::vector<double>(parts.size());
    TargetCounts& counts = results.emplace_back(TargetCounts{std::vector<double>(targets)});
    std::vector<Tally> tallies(targets);
    for (std::size_t k = 0; k < parts.size(); ++k) {
      double amount = 0;
      for (const auto& [node, share] : parts[k].shares) amount += share * split.amounts[node];
      counts.fits[parts[k].target] += amount;
      Tally& tally = tallies[parts[k].target];
      const double whole = wholes[parts[k].site];
      // The derivative of the amount by its log odds.
      const double slope = amount * (1 - amount / whole);
      if (!is_partial(parts[k]) || !(slope > 1e-12 * whole)) {
        tally.sure += amount;
        continue;
      }
      tally.shared += whole;
      tally.part += amount;
      tally.variance += slope * (slope * split.roughness * contrasts[k] + split.unit);
    }
    add_up(context, "the targets", counts.fits);
    if (!with_errors) continue;
    add_up_members(context, "the tallies", tallies,
                   {&Tally::sure, &Tally::shared, &Tally::part, &Tally::variance});
    counts.errors = counts.lower = counts.upper = std::vector<double>(targets);
    for_each_index(context, targets,
                   [&](Index target) { add_interval(tallies[target], split.unit, reach, target, counts); });
  }
  return results;
}

}  // namespace lamina
