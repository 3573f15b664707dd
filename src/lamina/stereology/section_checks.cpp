#include "lamina/stereology/section_checks.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <numeric>

namespace lamina {
namespace {

/// More than this are a population of their own, however far off.
double most_giants(double sections) {
  return std::max(sections / 20, std::min(3.0, std::floor(sections / 10)));
}

double end_of_the_rest(std::span<const SizeClass> classes, double sections) {
  const double few = std::max(sections / 100, 3.0);
  double end = HUGE_VAL;
  double above = 0;
  double start = 0;
  for (auto size = classes.rbegin(); size != classes.rend() && above <= most_giants(sections); ++size) {
    if (size->count == 0) continue;
    if (start > (above <= few ? 3 : 10) * size->high) end = size->high;
    above += size->count;
    start = size->low;
  }
  return end;
}

/// The sections below each edge.
std::vector<double> counts_below(const SectionHistogram& histogram) {
  std::vector<double> below(histogram.edges.size());
  std::partial_sum(histogram.counts.begin(), histogram.counts.end(), below.begin() + 1);
  return below;
}

}  // namespace

double end_before_giants(std::span<const SizeClass> classes) {
  double sections = 0;
  for (const SizeClass& size : classes) sections += size.count;
  return end_of_the_rest(classes, sections);
}

double end_before_giants(std::span<const double> radii) {
  const auto sections = static_cast<double>(radii.size());
  std::vector<double> largest(std::min(radii.size(), static_cast<std::size_t>(most_giants(sections)) + 1));
  std::partial_sort_copy(radii.begin(), radii.end(), largest.begin(), largest.end(), std::greater());
  std::vector<SizeClass> classes(largest.size());
  std::ranges::transform(largest, classes.rbegin(),
                         [](double radius) { return SizeClass{radius, radius, 1}; });
  return end_of_the_rest(classes, sections);
}

std::optional<double> end_of_crowd(const SectionHistogram& histogram) {
  const std::vector<double> below = counts_below(histogram);
  const auto radius_at = [&](double share) {
    return histogram.edges[std::ranges::lower_bound(below, share * below.back()) - below.begin()];
  };
  const double end = radius_at(0.9);
  return 15 * end < radius_at(1) ? std::optional(end) : std::nullopt;
}

// Small sections of large spheres have a density in proportion to their radius, on planes and on lines. So of
// those below 2c, a quarter lie below c; rounding can make it a third.
std::optional<SpeckHeap> find_specks(const SectionHistogram& histogram) {
  const std::vector<double>& edges = histogram.edges;
  const std::vector<double> below = counts_below(histogram);
  const auto count_below = [&](double radius) {
    const Index i = std::ranges::upper_bound(edges, radius) - edges.begin();
    if (i == std::ssize(edges)) return below.back();
    return std::lerp(below[i - 1], below[i], (radius - edges[i - 1]) / (edges[i] - edges[i - 1]));
  };
  // The first bin that holds anything.
  const auto first = static_cast<std::size_t>(std::ranges::upper_bound(below, 0.0) - below.begin()) - 1;
  std::optional<SpeckHeap> found;
  double most_deviations = 4;
  for (std::size_t i = first + 1; i < edges.size(); ++i) {
    const double heap = below[i];
    const double trough = count_below(2 * edges[i]) - heap;
    const double rise = count_below(4 * edges[i]) - heap - trough;
    // Specks press against the detection limit, or are tiny. A true peak of small spheres need be neither.
    const bool at_limit = i <= first + 2 || edges[i] < 4 * edges[first];
    const double near = count_below((at_limit ? 4 : 8) * edges[i]) - heap;
    if (heap <= trough || rise < 2 * trough || below.back() - heap <= 2 * near) continue;
    const double deviations = (2 * heap - trough) / std::sqrt(2 * (heap + trough));
    if (deviations <= most_deviations) continue;
    most_deviations = deviations;
    found = {edges[i], heap / below.back()};
  }
  return found;
}

std::optional<std::pair<double, double>> step_at_median(std::span<const double> sizes) {
  constexpr Index fewest_ties = 5;
  std::vector<double> positive;
  std::ranges::copy_if(sizes, std::back_inserter(positive), [](double size) { return size > 0; });
  if (positive.empty()) return std::nullopt;
  const auto middle = positive.begin() + std::ssize(positive) / 2;
  std::ranges::nth_element(positive, middle);
  double next = HUGE_VAL;
  for (const double size : positive) {
    if (size > *middle) next = std::min(next, size);
  }
  if (std::ranges::count(positive, *middle) < fewest_ties || std::ranges::count(positive, next) < 2)
    return std::nullopt;
  return std::pair(*middle, next);
}

SectionHistogram as_nominal_counts(SectionHistogram shares) {
  const double total = std::reduce(shares.counts.begin(), shares.counts.end());
  for (double& count : shares.counts) count = count / total * nominal_sections;
  return shares;
}

}  // namespace lamina
