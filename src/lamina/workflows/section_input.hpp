#pragma once

#include <optional>
#include <string>

#include "lamina/core/messages.hpp"
#include "lamina/core/table/table.hpp"
#include "lamina/stereology/sections.hpp"

namespace lamina {

/// What was measured of each section. A chord is the full length of a linear section.
enum class SectionMeasure { radius, diameter, area, chord };

[[nodiscard]] constexpr Probe probe_of(SectionMeasure measure) {
  return measure == SectionMeasure::chord ? Probe::line : Probe::plane;
}

struct SectionRequest {
  /// The sizes, or the lower edges of a histogram.
  std::string column;
  SectionMeasure measure = SectionMeasure::radius;
  /// The other two columns of a histogram, or both empty. Equal bins need no `upper`.
  std::string counts;
  std::string upper;
  /// The bounds of the sphere radius, whatever the measure.
  std::optional<double> smallest;
  std::optional<double> largest;
  /// These decide the bins of raw sizes; a histogram keeps its own.
  UnfoldMethod method = UnfoldMethod::automatic;
  Index bins = 0;
};

struct SectionInput {
  /// As the table spells it.
  std::string column;
  /// By radius. It ends at or before the request's `largest`.
  SectionHistogram histogram;
  /// The sections in the histogram, and those below its first edge. Given counts may be fractions.
  double sections = 0;
  double undetectable = 0;
  /// Rows with a missing value, a size of zero, or a size far beyond the rest.
  Index dropped = 0;
  /// Whether the counts are shares of an unknown number of sections.
  bool shares = false;
};

/// Reads sizes and bins them, in time in proportion to the rows, or reads a histogram, whose rows may be in
/// any order. Throws InputError for negative sizes or counts, sizes above `largest`, bins that overlap or
/// leave a gap, and if no section is left. Unless `largest` is given, a few giants are left out. Warns of
/// those, of specks, of coarse rounding and of shares.
[[nodiscard]] SectionInput prepare_sections(const Table& table, const SectionRequest& request,
                                            Warnings& warnings);

}  // namespace lamina
