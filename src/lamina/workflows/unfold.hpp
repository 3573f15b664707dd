#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "lamina/stereology/unfold.hpp"
#include "lamina/workflows/options.hpp"
#include "lamina/workflows/section_input.hpp"

namespace lamina {

/// The names of the measures and of the methods, in the order of their enumerations.
inline constexpr std::array measure_names{"radius", "diameter", "area", "chord"};
inline constexpr std::array method_names{"auto", "weighted", "spline", "emds", "saltykov"};

/// docs/unfold.md describes each.
struct UnfoldSettings {
  SectionRequest sections;
  LambdaChoice smoothing;
  /// 0 for the method's own.
  int order = 0;
  Index basis = 0;
  /// A shape that goes unpenalised: "exponential:SCALE", "normal:MEAN,SD" or "lognormal:MEDIAN,SIGMA".
  std::string prior;
  /// No samples, no bands.
  BootstrapOptions bootstrap;
  /// What was examined, for the number in a unit of volume: an area of planes, or a length of lines.
  std::optional<double> area;
  std::optional<double> length;
};

/// A number that describes the spheres.
struct SizeStatistic {
  /// Its name in summary.json, and that for reading.
  std::string key;
  std::string label;
  double value = 0;
  std::optional<SizeBands::Interval> interval;
};

/// An unfolding, from its counts to its results.
struct Unfolding {
  Probe probe = Probe::plane;
  UnfoldMethod method = UnfoldMethod::weighted;
  SectionHistogram histogram;
  SizeDistribution estimate;
  std::optional<SizeBands> bands;
  /// The level of the bands and the intervals.
  double level = 0;
  std::vector<SizeStatistic> statistics;
};

/// (observed - refolded) / sqrt(refolded) in each bin; NaN where the estimate expects nothing.
[[nodiscard]] std::vector<double> pearson_residuals(const Unfolding& unfolding);

struct UnfoldResult : Unfolding {
  UnfoldSettings settings;
  /// What messages call the table.
  std::string source;
  SectionInput input;
  Warnings warnings;
};

/// Throws InputError if the settings are impossible whatever the data.
void validate(const UnfoldSettings& settings);

/// Estimates the sizes of spheres from planar sections or chords. Throws InputError.
[[nodiscard]] UnfoldResult unfold(const Context& context, Table table, const UnfoldSettings& settings);

}  // namespace lamina
