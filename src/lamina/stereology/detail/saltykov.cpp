#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "lamina/core/error.hpp"
#include "lamina/stereology/detail/estimator.hpp"
#include "lamina/stereology/detail/section_operator.hpp"

namespace lamina {
namespace {

/// The classes of the histogram of spheres. Saltykov's are the bins. Differencing compares the numbers of
/// spheres above the middles of neighbouring bins, so its classes meet at those middles.
std::vector<double> class_breaks(Probe probe, std::span<const double> edges, double largest) {
  std::vector<double> breaks(edges.begin(), edges.end());
  if (probe == Probe::line)
    for (std::size_t i = 1; i + 1 < edges.size(); ++i) breaks[i] = (edges[i] + edges[i + 1]) / 2;
  if (largest > breaks.back()) breaks.push_back(largest);
  return breaks;
}

/// Gives every sphere the radius of an upper edge, which makes the system triangular. For lines its solution
/// is the differences of count / (pi (upper^2 - lower^2)) between neighbouring bins.
class SaltykovEstimator final : public SizeEstimator {
 public:
  SaltykovEstimator(Probe probe, std::span<const double> edges, double largest)
      : probe_(probe), edges_(edges.begin(), edges.end()), classes_(class_breaks(probe, edges, largest), 1) {}

  [[nodiscard]] SphereIntensity estimate(std::span<const double> counts,
                                         const SmoothingOptions& smoothing) const override {
    if (smoothing.criterion != Criterion::automatic || smoothing.lambda || smoothing.edf || smoothing.sigma)
      throw InputError(
          "The method saltykov does not smooth, so it takes no criterion, lambda, edf or sigma. "
          "Change the number of bins, or choose another method.");
    const std::vector<double> numbers = peel(counts);
    std::vector<double> heights(classes_.size());
    std::vector<double> refolded(counts.size());
    for (std::size_t j = 0; j < numbers.size(); ++j) {
      const double number = std::max(numbers[j], 0.0);
      heights[j] = number / (classes_.breaks()[j + 1] - classes_.breaks()[j]);
      add_sections(j, number, refolded);
    }
    return {.basis = classes_,
            .coefficients = std::move(heights),
            .summary = summarise(numbers),
            .eigenvalues = {},
            .eigenvalue_cut = {},
            .refolded = std::move(refolded)};
  }

 private:
  [[nodiscard]] double sections_in(std::size_t bin, std::size_t size_class) const {
    const double radius = edges_[size_class + 1];
    return sections_above(probe_, edges_[bin], radius) - sections_above(probe_, edges_[bin + 1], radius);
  }

  void add_sections(std::size_t size_class, double number, std::vector<double>& counts) const {
    for (std::size_t bin = 0; bin <= size_class; ++bin) counts[bin] += number * sections_in(bin, size_class);
  }

  /// The number of spheres in each class, from the largest down.
  [[nodiscard]] std::vector<double> peel(std::span<const double> counts) const {
    std::vector<double> left(counts.begin(), counts.end());
    std::vector<double> numbers(counts.size());
    const double rounding = 1e-12 * std::ranges::max(counts);
    for (std::size_t j = counts.size(); j-- > 0;) {
      if (left[j] < -rounding || left[j] > 0) numbers[j] = left[j] / sections_in(j, j);
      add_sections(j, -numbers[j], left);
    }
    return numbers;
  }

  static SmoothingSummary summarise(std::span<const double> numbers) {
    SmoothingSummary summary;
    summary.edf = static_cast<double>(numbers.size());
    summary.active = std::ranges::count_if(numbers, [](double number) { return number < 0; });
    if (summary.active == 0) return summary;
    double kept = 0;
    double clipped = 0;
    for (const double number : numbers) (number < 0 ? clipped : kept) += number;
    summary.moved = -clipped / kept;
    summary.warnings.push_back(
        fmt::format("{} of the {} size classes came out negative and were set to 0, which adds {:.3g}% of "
                    "the spheres that "
                    "are reported. Use fewer bins, or the default method.",
                    summary.active, numbers.size(), 100 * summary.moved));
    return summary;
  }

  Probe probe_;
  std::vector<double> edges_;
  BSplineBasis classes_;
};

}  // namespace

std::unique_ptr<const SizeEstimator> make_saltykov_estimator(std::span<const double> edges,
                                                             const UnfoldOptions& options) {
  if (options.order != 0 || options.basis != 0 || options.prior_shape)
    throw InputError(
        "The method saltykov gives a histogram, so it takes no order, basis or prior shape. "
        "Leave them out, or choose another method.");
  return std::make_unique<SaltykovEstimator>(options.probe, edges, options.largest.value_or(edges.back()));
}

}  // namespace lamina
