#pragma once

#include <optional>
#include <span>
#include <utility>

#include "lamina/stereology/sections.hpp"

// Finds what measured sizes hold besides sections of spheres. Each takes time about in proportion to its
// input.
namespace lamina {

/// The sections with radii from `low` to `high`.
struct SizeClass {
  double low = 0;
  double high = 0;
  double count = 0;
};

/// Giants are the few largest sections, if their radii are over three times all the others'; up to 5%, if
/// ten times. Each gives the radius at which those others end, or infinity if there are no giants. The
/// classes ascend.
[[nodiscard]] double end_before_giants(std::span<const SizeClass> classes);
[[nodiscard]] double end_before_giants(std::span<const double> radii);

/// The radius below which 90% of the sections lie, if the largest is so far beyond it that an estimate over
/// the whole range cannot resolve them.
[[nodiscard]] std::optional<double> end_of_crowd(const SectionHistogram& histogram);

struct SpeckHeap {
  /// The radius at which it ends, and its share of the sections.
  double end = 0;
  double share = 0;
};

/// A heap of the smallest sections that a trough parts from the rest.
[[nodiscard]] std::optional<SpeckHeap> find_specks(const SectionHistogram& histogram);

/// The median of the positive sizes and the next larger one, if each occurs often enough to show rounding.
[[nodiscard]] std::optional<std::pair<double, double>> step_at_median(std::span<const double> sizes);

/// How many sections a histogram of shares is taken to have.
inline constexpr double nominal_sections = 1000;
[[nodiscard]] SectionHistogram as_nominal_counts(SectionHistogram shares);

}  // namespace lamina
