#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lamina {

/// How lambda is chosen.
enum class Criterion {
  /// GCV; where that runs to interpolation, GML, with a warning.
  automatic,
  /// Generalised cross validation: V = (1/n) sum w r^2 / (1 - edf/n)^2.
  gcv,
  /// Generalised maximum likelihood: z'W(I - A)z / det+(I - A)^(1/(n - M)).
  gml,
  /// As given by SmoothingOptions::lambda.
  fixed,
};

/// "auto", "gcv", "gml" or "fixed".
[[nodiscard]] constexpr std::string_view name_of(Criterion criterion) {
  switch (criterion) {
    case Criterion::automatic:
      return "auto";
    case Criterion::gcv:
      return "gcv";
    case Criterion::gml:
      return "gml";
    case Criterion::fixed:
      return "fixed";
  }
  return "";
}

/// The fit minimises (1/n) sum w_i (z_i - L_i f)^2 + lambda J(f).
struct SmoothingOptions {
  Criterion criterion = Criterion::automatic;
  /// If set, nothing is searched. 0 matches the data exactly.
  std::optional<double> lambda;
};

struct CurvePoint {
  double lambda = 0;
  double score = 0;
  double edf = 0;
};

/// What a fit used and found.
struct SmoothingSummary {
  /// The criterion that decided; never `automatic`.
  Criterion criterion = Criterion::fixed;
  double lambda = 0;
  /// The criterion's value, which is GCV's at a given lambda. None at lambda = 0.
  std::optional<double> score;
  /// The trace of the influence matrix A.
  double edf = 0;
  /// The square root of sum w r^2 / (n - edf). None at lambda = 0.
  std::optional<double> sigma;
  /// J(f).
  double penalty = 0;
  /// The largest error left in the linear system, relative to the spread of the data.
  double solve_residual = 0;
  /// Every lambda that was scored, ascending; empty at lambda = 0.
  std::vector<CurvePoint> curve;
  std::vector<std::string> warnings;
};

}  // namespace lamina
