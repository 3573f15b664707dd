#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina {

/// How lambda is chosen.
enum class Criterion {
  /// GCV; where that runs to interpolation, GML, with a warning.
  automatic,
  /// Generalised cross validation: V = (1/n) sum w r^2 / (1 - edf/n)^2.
  gcv,
  /// Generalised maximum likelihood: z'W(I - A)z / det+(I - A)^(1/(n - M)).
  gml,
  /// Ordinary cross validation: (1/n) sum w (r / (1 - A_ii))^2. The first use of it on a plan costs O(n^3).
  loo,
  /// Unbiased risk, for a known sigma: (1/n) sum w r^2 + 2 sigma^2 edf / n - sigma^2.
  cp,
  /// To give SmoothingOptions::edf.
  edf,
  /// As given by SmoothingOptions::lambda.
  fixed,
};

/// "auto", "gcv", "gml", "loo", "cp", "edf" or "fixed".
[[nodiscard]] constexpr std::string_view name_of(Criterion criterion) {
  switch (criterion) {
    case Criterion::automatic:
      return "auto";
    case Criterion::gcv:
      return "gcv";
    case Criterion::gml:
      return "gml";
    case Criterion::loo:
      return "loo";
    case Criterion::cp:
      return "cp";
    case Criterion::edf:
      return "edf";
    case Criterion::fixed:
      return "fixed";
  }
  return "";
}

/// What data that are weighted means of repeated rows do not show. With it, the criteria and sigma are
/// those of the rows; lambda keeps the data's n.
struct RepeatScatter {
  struct Row {
    Index datum = 0;
    /// Of the datum's weight.
    double share = 1;
    /// The row's value less the datum's.
    double offset = 0;
  };

  /// The sum of w offset^2, and how many more rows there are than data.
  double squares = 0;
  double freedom = 0;
  /// Every datum has one or more, or else there are none. Only `loo` reads them.
  std::vector<Row> rows;
};

/// The fit minimises (1/n) sum w_i (z_i - L_i f)^2 + lambda J(f).
struct SmoothingOptions {
  Criterion criterion = Criterion::automatic;
  /// If set, nothing is searched. 0 matches the data exactly.
  std::optional<double> lambda;
  /// If set, lambda is that at which the trace of A is this, which must lie from M to n. Not with `lambda`.
  std::optional<double> edf;
  /// The noise's standard deviation at unit weight, if it is known. `cp` needs it, and standard errors use
  /// it.
  std::optional<double> sigma;
  /// A SurfacePlan sets this from the functionals that it merged.
  RepeatScatter scatter;
};

struct CurvePoint {
  double lambda = 0;
  double score = 0;
  double edf = 0;
  /// Under constraints: how many are active, and whether they differ from those at the lambda before.
  Index active = 0;
  bool active_changed = false;
};

/// What a fit used and found.
struct SmoothingSummary {
  /// The criterion that decided; never `automatic`.
  Criterion criterion = Criterion::fixed;
  double lambda = 0;
  /// The criterion's value, which is GCV's at a given lambda or edf. None at lambda = 0.
  std::optional<double> score;
  /// The trace of the influence matrix A.
  double edf = 0;
  /// The square root of sum w r^2 / (n - edf), unless it was given. None at lambda = 0.
  std::optional<double> sigma;
  /// J(f).
  double penalty = 0;
  /// The largest error left in the linear system, relative to the spread of the data.
  double solve_residual = 0;
  /// Every lambda that was scored, ascending; empty at lambda = 0.
  std::vector<CurvePoint> curve;
  std::vector<std::string> warnings;
  /// Under constraints: how many are active, and the share of the volume that clamping moves.
  Index active = 0;
  double moved = 0;
  /// From the iterative solver: the iterations of the final solve, and the standard error of its randomised
  /// edf.
  std::optional<Index> iterations;
  std::optional<double> edf_error;
};

}  // namespace lamina
