#include <gmock/gmock.h>

#include <numeric>

#include "lamina/core/error.hpp"
#include "tests/support/numbers.hpp"
#include "tests/support/unfolding_errors.hpp"

namespace lamina {
namespace {

/// The highest points of a density on either side of a radius of 220, and the lowest between them.
struct TwoPeaks {
  TwoPeaks(std::span<const double> radii, std::span<const double> density) {
    const auto divide = density.begin() + (std::ranges::lower_bound(radii, 220.0) - radii.begin());
    const auto first = std::max_element(density.begin(), divide);
    const auto second = std::max_element(divide, density.end());
    first_radius = radii[first - density.begin()];
    second_radius = radii[second - density.begin()];
    dip = *std::min_element(first, second + 1) / std::min(*first, *second);
    first_share = std::reduce(density.begin(), divide) / std::reduce(density.begin(), density.end());
  }

  // The population is an even mixture of normals, (150, 30) and (300, 35), with a dip to 0.15 near 220. A
  // peak may be off by half of its deviation.
  [[nodiscard]] bool are_in_place() const {
    return std::abs(first_radius - 150) < 15 && std::abs(second_radius - 300) < 17.5;
  }
  [[nodiscard]] bool are_parted() const { return std::abs(dip - 0.15) < 0.15; }
  [[nodiscard]] bool share_evenly() const { return std::abs(first_share - 0.5) < 0.1; }
  [[nodiscard]] bool match_the_population() const { return are_in_place() && are_parted() && share_evenly(); }

  double first_radius = 0;
  double second_radius = 0;
  /// As a share of the lower peak.
  double dip = 0;
  double first_share = 0;
};

/// Spheres in a unit of volume.
constexpr double sparse_block = 9e-10;
constexpr double dense_block = 45e-10;

/// Estimates from 50 seeded blocks, all in the bins that suit the population with two peaks.
std::vector<SizeDistribution> unfold_slices(UnfoldMethod method, double number,
                                            const char* population = "two-normal",
                                            const SmoothingOptions& smoothing = {}) {
  const UnfoldPlan plan = testing::SectionStudy{SpherePopulation::named("two-normal"), 300}.plan(method);
  const SpherePopulation spheres = SpherePopulation::named(population);
  std::vector<SizeDistribution> estimates;
  for (int replicate = 0; replicate < 50; ++replicate) {
    RandomStream stream(1, 0, replicate);
    const SlicedBlock block = simulate_slices(spheres, stream, {.number_per_volume = number});
    estimates.push_back(plan.fit(count_sections(block.sections.radii, plan.edges()), smoothing));
  }
  return estimates;
}

Index count_matches(const std::vector<SizeDistribution>& estimates) {
  return std::ranges::count_if(estimates, [](const SizeDistribution& found) {
    return TwoPeaks(found.radii, found.density).match_the_population();
  });
}

double median_over(const std::vector<SizeDistribution>& estimates, const auto& measure) {
  std::vector<double> values(estimates.size());
  std::ranges::transform(estimates, values.begin(), measure);
  return testing::median_of(values);
}

TwoPeaks peaks_of_the_median(const std::vector<SizeDistribution>& estimates) {
  std::vector<double> density(estimates[0].radii.size());
  for (std::size_t i = 0; i < density.size(); ++i)
    density[i] = median_over(estimates, [i](const SizeDistribution& found) { return found.density[i]; });
  return {estimates[0].radii, density};
}

TEST(PlanarUnfolding, TheDefaultResolvesTwoPeaksInMostBlocksOfSerialSlices) {
  EXPECT_GE(count_matches(unfold_slices(UnfoldMethod::automatic, dense_block)), 40);
}

// GCV smooths about half of these blocks too little, so the spline is judged by its median at each radius.
TEST(PlanarUnfolding, TheSplineResolvesTwoPeaksFromSerialSlices) {
  const SpherePopulation truth = SpherePopulation::named("two-normal");
  std::vector<double> errors;
  for (const double number : {sparse_block, dense_block}) {
    const std::vector<SizeDistribution> estimates = unfold_slices(UnfoldMethod::spline, number);
    const TwoPeaks peaks = peaks_of_the_median(estimates);
    EXPECT_TRUE(peaks.are_in_place()) << peaks.first_radius << " and " << peaks.second_radius;
    EXPECT_TRUE(peaks.are_parted()) << peaks.dip;
    EXPECT_TRUE(peaks.share_evenly()) << peaks.first_share;
    errors.push_back(median_over(
        estimates, [&](const SizeDistribution& found) { return testing::density_error(found, truth); }));
  }
  EXPECT_LT(errors[1], errors[0] / 2);
}

TEST(PlanarUnfolding, OnePeakOrTheWrongSmoothingDoesNotPassForTwoPeaks) {
  const auto one_peak = unfold_slices(UnfoldMethod::spline, dense_block, "beta");
  const auto too_smooth = unfold_slices(UnfoldMethod::spline, dense_block, "two-normal", {.edf = 6});
  for (const auto& estimates : {one_peak, too_smooth}) {
    EXPECT_EQ(count_matches(estimates), 0);
    EXPECT_FALSE(peaks_of_the_median(estimates).match_the_population());
  }
  // Noise has high points and dips everywhere, so it matches now and then by chance.
  EXPECT_LT(count_matches(unfold_slices(UnfoldMethod::spline, dense_block, "two-normal", {.edf = 40})), 10);
}

TEST(PlanarUnfolding, TheDefaultBeatsSaltykovAndCountsTheSpheres) {
  for (const char* name : {"two-normal", "weibull", "lognormal", "beta"}) {
    const testing::SectionStudy study{SpherePopulation::named(name), 1000, 30};
    const testing::StudyErrors errors = testing::study_errors(study, UnfoldMethod::automatic);
    EXPECT_LT(errors.median_error, 0.7 * testing::best_saltykov_error(study)) << name;
    EXPECT_NEAR(errors.number_ratio, 1, 0.05) << name;
  }
}

TEST(PlanarUnfolding, DoesNotDependOnTheUnitOfLength) {
  const testing::SectionStudy study{SpherePopulation::named("beta"), 500};
  for (const UnfoldMethod method : {UnfoldMethod::weighted, UnfoldMethod::spline}) {
    const auto mean_in = [&](double unit) {
      std::vector<double> radii = study.sample(0).radii;
      for (double& radius : radii) radius /= unit;
      const SectionHistogram bins = bin_sections(radii, {.method = method});
      return unit * UnfoldPlan(Context(), bins.edges, {.method = method}).fit(bins.counts).mean;
    };
    EXPECT_NEAR(mean_in(1e9) / mean_in(1e-3), 1, 1e-5);
  }
}

void expect_sound_density(const std::vector<double>& radii, const BinOptions& options) {
  const SectionHistogram bins = bin_sections(radii, options);
  const SizeDistribution found =
      UnfoldPlan(Context(), bins.edges, {.probe = options.probe, .method = options.method}).fit(bins.counts);
  const double sum = std::reduce(found.density.begin(), found.density.end());
  EXPECT_NEAR((sum - (found.density.front() + found.density.back()) / 2) * (found.radii[1] - found.radii[0]),
              1, 1e-9);
  EXPECT_GT(found.number_times_extent, 0);
  EXPECT_TRUE(std::isfinite(found.mean + found.deviation + found.volume_quantile(0.5)));
  if (std::ranges::min(found.density) >= 0) return;
  EXPECT_EQ(options.method, UnfoldMethod::spline);
  EXPECT_THAT(found.summary.warnings, ::testing::Contains(::testing::HasSubstr("negative")));
}

TEST(PlanarUnfolding, HardSamplesGiveSoundDensities) {
  std::vector<std::vector<double>> samples{std::vector<double>(50, 3.0),
                                           std::vector<double>(100'000, 3.0),
                                           testing::uniform_numbers(1, 300, 9.999, 10),
                                           testing::uniform_numbers(2, 5, 1, 10),
                                           {1, 1, 1, 1, 2, 2, 2, 3, 3},
                                           testing::uniform_numbers(3, 400, 1, 2)};
  samples.back().push_back(500);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    for (const Probe probe : {Probe::plane, Probe::line}) {
      for (const UnfoldMethod method : {UnfoldMethod::weighted, UnfoldMethod::spline}) {
        SCOPED_TRACE(::testing::Message() << "sample " << i);
        expect_sound_density(samples[i], {probe, method});
        expect_sound_density(samples[i], {probe, method, 0.0, 1000.0});
      }
    }
  }
}

TEST(PlanarUnfolding, BandsDependOnTheSeedAloneAndHoldTheTruth) {
  const testing::SectionStudy study{SpherePopulation::named("beta"), 1000};
  const SectionHistogram bins = bin_sections(study.sample(0).radii, {.smallest = 38.46, .largest = 450.0});
  const auto bands = [&](int threads, std::uint64_t seed) {
    return UnfoldPlan(Context({.threads = threads}), bins.edges)
        .bands(bins.counts, {}, {.samples = 50, .seed = seed});
  };
  const SizeBands found = bands(1, 1);
  EXPECT_EQ(found.upper, bands(2, 1).upper);
  EXPECT_NE(found.upper, bands(1, 2).upper);
  EXPECT_EQ(found.failed, 0);
  const double mean = study.population.mean_of([](double radius) { return radius; });
  EXPECT_LT(found.mean.lower, mean);
  EXPECT_GT(found.mean.upper, mean);
  EXPECT_LT(found.mean.upper - found.mean.lower, 0.2 * mean);
}

TEST(PlanarUnfolding, AllowsForCountsThatScatterMoreThanPoissons) {
  const testing::SectionStudy study{SpherePopulation::named("beta"), 1000};
  const UnfoldPlan plan = study.plan(UnfoldMethod::weighted);
  const auto width = [&](const std::vector<double>& counts) {
    const SizeBands::Interval mean = plan.bands(counts, {}, {.samples = 100}).mean;
    return mean.upper - mean.lower;
  };
  const std::vector<double> counts = count_sections(study.sample(0).radii, plan.edges());
  EXPECT_EQ(plan.fit(counts).dispersion, 1);
  // Each section counted nine times has nine times Poisson's variance, and tells nothing new.
  std::vector<double> repeated = counts;
  for (double& count : repeated) count *= 9;
  const SizeDistribution found = plan.fit(repeated);
  EXPECT_NEAR(found.dispersion, 9, 4);
  EXPECT_THAT(found.summary.warnings, ::testing::Contains(::testing::HasSubstr("scatter")));
  EXPECT_NEAR(width(repeated) / width(counts), 1, 0.35);
}

TEST(PlanarUnfolding, RefusesImpossibleHistogramsAndOptions) {
  const std::vector<double> edges{1, 2, 3, 4, 5};
  EXPECT_THROW(UnfoldPlan(Context(), {1, 3, 2, 4, 5}), InputError);
  EXPECT_THROW(UnfoldPlan(Context(), {1, 2, 3}), InputError);
  EXPECT_THROW(UnfoldPlan(Context(), edges, {.largest = 4.0}), InputError);
  EXPECT_THROW(UnfoldPlan(Context(), edges, {.order = 4}), InputError);
  const UnfoldPlan plan(Context(), edges);
  EXPECT_THROW((void)plan.fit(std::vector<double>{0, 0, 0, 0}), InputError);
  EXPECT_THROW((void)plan.fit(std::vector<double>{1, -1, 3, 1}), InputError);
  EXPECT_THROW((void)plan.bands(std::vector<double>{1, 2, 3, 1}, {}, {.level = 1}), InputError);
}

}  // namespace
}  // namespace lamina
