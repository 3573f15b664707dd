#include "lamina/surface/classifier.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

std::vector<double> class_shares(Index count, std::span<const Index> members,
                                 std::span<const double> weights) {
  if (!weights.empty() && weights.size() != members.size()) {
    throw InputError("the classes need a weight for each row, or none");
  }
  std::vector<double> shares(count);
  for (std::size_t i = 0; i < members.size(); ++i) {
    if (members[i] < 0 || members[i] >= count) {
      throw InputError(
          fmt::format("row {} has class {}; number the classes from 0 to {}", i + 1, members[i], count - 1));
    }
    shares[members[i]] += weights.empty() ? 1 : weights[i];
  }
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= total;
  return shares;
}

/// The probability of a class that is not the positive one. Its rest holds the positive class, which the
/// priors weigh by `boost` against all the others.
double probability_of_other(double estimate, double positive_estimate, double boost) {
  const double own = std::clamp(estimate, 0.0, 1.0);
  return own / (1 + (boost - 1) * std::clamp(positive_estimate, 0.0, 1 - own));
}

Index most_probable(const std::vector<std::vector<double>>& probabilities, Index positive,
                    std::size_t place) {
  Index best = positive;
  for (Index k = std::ssize(probabilities) - 1; k >= 0; --k) {
    if (k != positive && probabilities[k][place] >= probabilities[best][place]) best = k;
  }
  return best;
}

}  // namespace

double correct_for_prior(double estimate, double share, double prior) {
  const double bounded = std::clamp(estimate, 0.0, 1.0);
  if (prior == share) return bounded;
  const double own = prior / share * bounded;
  return own / (own + (1 - prior) / (1 - share) * (1 - bounded));
}

Classes Classes::of(std::vector<std::string> labels, std::span<const Index> members,
                    const ClassOptions& options) {
  const Index count = std::ssize(labels);
  if (count < 2) throw InputError("there is nothing to tell apart; give rows of two classes or more");
  Classes classes{.labels = std::move(labels),
                  .shares = class_shares(count, members, options.weights),
                  .positive = options.positive.value_or(count - 1)};
  if (classes.positive < 0 || classes.positive >= count) {
    throw InputError(fmt::format("the positive class must be from 0 to {}", count - 1));
  }
  for (Index k = 0; k < count; ++k) {
    if (classes.shares[k] > 0 && classes.shares[k] < 1) continue;
    throw InputError(fmt::format("the class {} has {} of the weight; give each class some rows",
                                 classes.labels[k], classes.shares[k] > 0 ? "all" : "none"));
  }
  const double share = classes.shares[classes.positive];
  const double prior = options.prior.value_or(share);
  if (!(prior > 0 && prior < 1)) throw InputError("a prior must lie strictly between 0 and 1");
  classes.priors = classes.shares;
  for (double& other : classes.priors) other *= (1 - prior) / (1 - share);
  classes.priors[classes.positive] = prior;
  return classes;
}

std::vector<Index> Classes::fitted() const {
  if (size() == 2) return {positive};
  std::vector<Index> all(size());
  std::iota(all.begin(), all.end(), Index{0});
  return all;
}

std::vector<double> class_indicator(std::span<const Index> members, Index chosen) {
  std::vector<double> values(members.size());
  std::ranges::transform(members, values.begin(), [&](Index member) { return member == chosen ? 1.0 : 0.0; });
  return values;
}

std::vector<SurfaceFit> fit_classes(const SurfacePlan& plan, const Classes& classes,
                                    std::span<const Index> members, const SmoothingOptions& smoothing,
                                    Constraints constraints) {
  if (!constraints.lower) constraints.lower = 0.0;
  if (!constraints.upper) constraints.upper = 1.0;
  std::vector<SurfaceFit> fits;
  for (const Index k : classes.fitted())
    fits.push_back(plan.fit(class_indicator(members, k), smoothing, constraints));
  return fits;
}

Classification classify(const Classes& classes, std::span<const std::vector<double>> estimates) {
  if (estimates.empty() || estimates.size() != classes.fitted().size() ||
      std::ranges::any_of(estimates, [&](const auto& own) { return own.size() != estimates[0].size(); })) {
    throw InputError("a classification needs the values of each class's fit at the same places");
  }
  const bool two = classes.size() == 2;
  const std::vector<double>& positive = estimates[two ? 0 : classes.positive];
  const double share = classes.shares[classes.positive];
  const double prior = classes.priors[classes.positive];
  const double boost = prior / share * ((1 - share) / (1 - prior));

  Classification result;
  result.probabilities.assign(classes.size(), std::vector<double>(positive.size()));
  result.classes.resize(positive.size());
  for (std::size_t i = 0; i < positive.size(); ++i) {
    const double probability = correct_for_prior(positive[i], share, prior);
    for (Index k = 0; k < classes.size(); ++k) {
      result.probabilities[k][i] =
          k == classes.positive ? probability
          : two                 ? 1 - probability
                : probability_of_other(estimates[k][i], positive[i], prior == share ? 1 : boost);
    }
    result.classes[i] = most_probable(result.probabilities, classes.positive, i);
  }
  return result;
}

Classification classify(const Classes& classes, std::span<const SurfaceFit> fits, const Functionals& places,
                        const Covariates& covariates) {
  std::vector<std::vector<double>> estimates;
  estimates.reserve(fits.size());
  for (const SurfaceFit& fit : fits) estimates.push_back(fit.evaluate(places, covariates));
  return classify(classes, estimates);
}

}  // namespace lamina
