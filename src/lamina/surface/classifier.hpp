#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lamina/surface/surface_plan.hpp"

// Posterior probabilities from bounded fits to zeros and ones, after Villalobos and Wahba.
namespace lamina {

/// The probability of a class with this `prior`, from an `estimate` of it in a sample of which it has this
/// `share`. Both lie strictly between 0 and 1. The estimate is clamped to [0, 1], and NaN stays.
[[nodiscard]] double correct_for_prior(double estimate, double share, double prior);

struct ClassOptions {
  /// The class that `prior` is of; by default the last.
  std::optional<Index> positive;
  /// By default its share. The other classes divide the rest in proportion to theirs.
  std::optional<double> prior;
  /// As the plan was given them; empty for ones.
  std::vector<double> weights;
};

/// The classes of a training sample.
struct Classes {
  std::vector<std::string> labels;
  /// Each one's share of the sample's weight, and of the population.
  std::vector<double> shares;
  std::vector<double> priors;
  Index positive = 0;

  /// `members` has each row's position in `labels`. Throws InputError unless there are two classes or more,
  /// each has a row, and the options are in range.
  [[nodiscard]] static Classes of(std::vector<std::string> labels, std::span<const Index> members,
                                  const ClassOptions& options = {});

  [[nodiscard]] Index size() const { return std::ssize(labels); }
  /// The class of each fit: the positive one of two, and otherwise all of them in order.
  [[nodiscard]] std::vector<Index> fitted() const;
};

/// What the fit of a class is made to: 1 for its members, and 0 for the rest.
[[nodiscard]] std::vector<double> class_indicator(std::span<const Index> members, Index chosen);

/// A fit for each of Classes::fitted(). A bound that `constraints` lacks is 0 below, or 1 above.
[[nodiscard]] std::vector<SurfaceFit> fit_classes(const SurfacePlan& plan, const Classes& classes,
                                                  std::span<const Index> members,
                                                  const SmoothingOptions& smoothing = {},
                                                  Constraints constraints = {});

struct Classification {
  /// For each class, its probability against all the others at each place. With more than two classes they
  /// come from separate fits, and sum to 1 only roughly.
  std::vector<std::vector<double>> probabilities;
  /// The most probable class at each place. A tie goes against the positive class, and then to the earlier.
  std::vector<Index> classes;
};

/// `estimates` has, for each of Classes::fitted(), its fit's values at the same places. Throws InputError if
/// their sizes do not agree.
[[nodiscard]] Classification classify(const Classes& classes, std::span<const std::vector<double>> estimates);

/// The same, from the fits at `places`.
[[nodiscard]] Classification classify(const Classes& classes, std::span<const SurfaceFit> fits,
                                      const Functionals& places, const Covariates& covariates = {});

}  // namespace lamina
