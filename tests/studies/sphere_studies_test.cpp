#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/inverse/inverse_plan.hpp"
#include "lamina/inverse/models.hpp"
#include "lamina/studies/experiment_kinds.hpp"
#include "tests/support/files.hpp"
#include "tests/support/unfolding_errors.hpp"

namespace lamina {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

using SphereStudyReader = Study (*)(const io::Settings&);

Study sphere_study(SphereStudyReader read, std::string_view text) {
  const testing::TemporaryFolder folder;
  Warnings warnings;
  return read(io::Settings::read(folder.write("study.toml", text), warnings));
}

std::shared_ptr<const Experiment> sphere_experiment(SphereStudyReader read, std::string_view text,
                                                    int threads = 1) {
  Warnings warnings;
  return sphere_study(read, text).prepare(Context({.threads = threads}), warnings);
}

/// The measures of a block's last replicate.
std::vector<double> last_replicate(const Experiment& experiment, const ReplicateBlock& block) {
  const Index width = std::ssize(experiment.measures());
  std::vector<double> measures(block.count * width);
  EXPECT_THAT(experiment.run(block, measures), ElementsAre());
  return {measures.end() - width, measures.end()};
}

UnfoldPlan direct_unfold_plan(const SpherePopulation& truth, const SimulatedSections& sample, Probe probe,
                              UnfoldMethod method) {
  return {Context({.threads = 1}),
          bin_sections(sample.radii, {probe, method, truth.smallest(), truth.largest()}).edges,
          {.probe = probe, .method = method}};
}

/// By brute force, within five decades of a lambda.
double least_scanned_error(double lambda, const std::function<double(double)>& error_at) {
  double least = HUGE_VAL;
  for (int step = -250; step <= 250; ++step)
    least = std::min(least, error_at(lambda * std::pow(10, step / 50.0)));
  return least;
}

TEST(SlicingStudy, ReplicateIsADirectFitToItsStream) {
  const auto experiment = sphere_experiment(read_slicing_study, R"(population = ["beta", "two-normal"]
    spheres_per_cc = [900, 4500]
    method = "spline")");
  EXPECT_THAT(experiment->settings()[3], ElementsAre("two-normal", "4500", "serial", "spline", "auto"));
  const SpherePopulation truth = SpherePopulation::named("two-normal");
  RandomStream stream(7, 3, 5);
  const SimulatedSections sample = simulate_slices(truth, stream, {.number_per_volume = 4.5e-9}).sections;
  const UnfoldPlan plan = direct_unfold_plan(truth, sample, Probe::plane, UnfoldMethod::spline);
  const std::vector<double> counts = count_sections(sample.radii, plan.edges());
  const SizeDistribution found = plan.fit(counts);

  const std::vector<double> measures = last_replicate(*experiment, {7, 3, 5, 1});
  EXPECT_EQ(measures[0], found.summary.lambda);
  EXPECT_EQ(measures[1], found.summary.edf);
  EXPECT_NEAR(measures[2] / testing::density_error(found, truth), 1, 1e-12);
  const double least = least_scanned_error(found.summary.lambda, [&](double lambda) {
    return testing::density_error(plan.fit(counts, {.lambda = lambda}), truth);
  });
  EXPECT_NEAR(measures[3] * least / measures[2], 1, 1e-3);
  EXPECT_NEAR(measures[4], found.number_times_extent / (21 * 7500.0 * 7500) / 4.5e-9, 1e-12);
  EXPECT_EQ(measures[6], 2);
  EXPECT_EQ(measures[7], std::ssize(sample.radii));
  EXPECT_EQ(experiment->curves(7, 3).at(0).series.at(6).second, found.density);
}

TEST(SlicingStudy, BitsDependOnNeitherTheBlockNorTheThreads) {
  constexpr const char* text = "population = 'weibull'\nmethod = ['spline', 'weighted']";
  const auto serial = sphere_experiment(read_slicing_study, text);
  const auto threaded = sphere_experiment(read_slicing_study, text, 2);
  for (const Index setting : {0, 1})
    EXPECT_EQ(last_replicate(*serial, {1, setting, 2, 1}), last_replicate(*threaded, {1, setting, 1, 2}));
}

TEST(SlicingStudy, BothSamplingsSeeAsManySectionsAndSpheres) {
  const auto experiment = sphere_experiment(read_slicing_study, R"(population = "lognormal"
    spheres_per_cc = 2e5
    sampling = ["serial", "independent"]
    method = "saltykov")");
  const std::vector<double> serial = last_replicate(*experiment, {1, 0, 0, 1});
  const std::vector<double> independent = last_replicate(*experiment, {1, 1, 0, 1});
  // Some 15,000 spheres are cut, so chance moves each figure by about 1%.
  EXPECT_NEAR(serial[7] / independent[7], 1, 0.04);
  EXPECT_NEAR(serial[4], 1, 0.05);
  EXPECT_NEAR(independent[4], 1, 0.05);
}

TEST(SlicingStudy, ReplicateWithoutSectionsFailsAlone) {
  const auto experiment =
      sphere_experiment(read_slicing_study, "population = 'beta'\nspheres_per_cc = 10\nmethod = 'saltykov'");
  const Index width = std::ssize(experiment->measures());
  std::vector<double> measures(20 * width);
  const std::vector<std::string> failures = experiment->run({1, 0, 0, 20}, measures);
  ASSERT_EQ(failures.size(), 20U);
  EXPECT_THAT(failures, ::testing::Contains(HasSubstr("no sections")));
  EXPECT_THAT(failures, ::testing::Contains(""));
  for (Index replicate = 0; replicate < 20; ++replicate) {
    RandomStream stream(1, 0, replicate);
    const bool empty = simulate_slices(SpherePopulation::named("beta"), stream, {.number_per_volume = 1e-11})
                           .sections.radii.empty();
    EXPECT_EQ(failures[replicate].empty(), !empty);
    EXPECT_EQ(std::isnan(measures[replicate * width + 2]), empty);
  }
}

TEST(ChordStudy, ReplicateIsADirectFitWithNoLambda) {
  const auto experiment = sphere_experiment(read_chord_study, "chords = [100, 1000]\nmethod = 'emds'");
  const SpherePopulation truth = SpherePopulation::named("rayleigh");
  RandomStream stream(3, 1, 2);
  const SimulatedSections sample = simulate_sections(truth, Probe::line, 1000, stream);
  const UnfoldPlan plan = direct_unfold_plan(truth, sample, Probe::line, UnfoldMethod::emds);
  const SizeDistribution found = plan.fit(count_sections(sample.radii, plan.edges()));

  const std::vector<double> measures = last_replicate(*experiment, {3, 1, 1, 2});
  EXPECT_TRUE(std::isnan(measures[0]));
  EXPECT_EQ(measures[1], found.summary.edf);
  EXPECT_NEAR(measures[2] / testing::density_error(found, truth), 1, 1e-12);
  EXPECT_TRUE(std::isnan(measures[3]));
}

TEST(InversionStudy, ReplicateIsADirectFitToItsStream) {
  const auto experiment =
      sphere_experiment(read_inversion_study, "population = 'beta'\nnoise = [0.1, 0.02]\ncriterion = 'gml'");
  const SpherePopulation truth = SpherePopulation::named("beta");
  const auto radius_at = [&](double share) { return std::lerp(truth.smallest(), truth.largest(), share); };
  std::vector<double> edges;
  for (int i = 0; i <= 50; ++i) edges.push_back(radius_at(i / 50.0));
  const InversePlan plan(Context({.threads = 1}), section_model(Probe::plane, edges, truth.largest()));
  // This density is a cubic, which the plan's splines hold exactly.
  const std::vector<double> coefficients =
      plan.basis().interpolate([&](double r) { return truth.density(std::clamp(r, edges[0], edges[50])); });
  std::vector<double> values =
      section_model(Probe::plane, edges, truth.largest()).respond(plan.basis(), coefficients, false).values;
  const double sigma = 0.02 * std::ranges::max(values);
  RandomStream stream(2, 1, 4);
  for (double& value : values) value += sigma * stream.normal();
  const auto error_of = [&](const SmoothingOptions& smoothing) {
    const InverseFit fit = plan.fit(values, {.smoothing = smoothing});
    SizeDistribution found;
    for (int i = 0; i <= 200; ++i)
      found.density.push_back(fit(found.radii.emplace_back(radius_at(i / 200.0))));
    return testing::density_error(found, truth);
  };
  const double lambda = plan.fit(values, {.smoothing = {.criterion = Criterion::gml}}).summary.lambda;

  const std::vector<double> measures = last_replicate(*experiment, {2, 1, 4, 1});
  EXPECT_EQ(measures, last_replicate(*experiment, {2, 1, 0, 5}));
  EXPECT_NEAR(measures[0] / lambda, 1, 1e-5);
  EXPECT_NEAR(measures[2] / error_of({.lambda = lambda}), 1, 1e-5);
  const double least = least_scanned_error(lambda, [&](double trial) { return error_of({.lambda = trial}); });
  EXPECT_NEAR(measures[3] * least / measures[2], 1, 1e-3);
}

TEST(InversionStudy, MonteCarloAgreesWithTheAveragingKernels) {
  const auto experiment =
      sphere_experiment(read_inversion_study, "population = 'two-normal'\nnoise = 0.02\ngiven_edf = 8");
  EXPECT_NEAR(last_replicate(*experiment, {1, 0, 0, 1})[1], 8, 1e-5);
  const std::vector<StudyCurve> curves = experiment->curves(1, 0);
  const auto& bias = curves.at(0).series;
  const auto& deviation = curves.at(1).series;
  EXPECT_GT(std::ranges::max(bias[1].second), std::ranges::max(deviation[1].second));
  for (std::size_t i = 0; i < curves[0].x.size(); ++i) {
    // Four standard errors of the mean and of the deviation of 1,000 normal values.
    EXPECT_NEAR(bias[0].second[i], bias[1].second[i], 4 * deviation[1].second[i] / std::sqrt(1000.0));
    EXPECT_NEAR(deviation[0].second[i] / deviation[1].second[i], 1, 4 / std::sqrt(2000.0));
  }
}

TEST(SphereStudies, ShippedFilesAreRead) {
  const std::filesystem::path folder = std::filesystem::path(LAMINA_SOURCE_DIR) / "jobs/studies";
  for (const std::string name :
       {"slices_weibull", "slices_beta", "slices_two_normals", "slices_two_normals_dense", "slices_criteria",
        "chords", "chords_13_bins", "bias_variance", "tumour_criteria"})
    EXPECT_GE(read_study(folder / (name + ".toml")).replicates, 20) << name;
}

TEST(SphereStudies, BadKeysAreRefusedByName) {
  struct Refusal {
    SphereStudyReader read;
    const char* text;
    const char* named;
  };
  for (const Refusal& refusal : std::vector<Refusal>{
           {read_slicing_study, "", "population"},
           {read_slicing_study, "population = 'gamma'", "two-normal"},
           {read_slicing_study, "population = 'beta'\nchords = 5", "chords"},
           {read_slicing_study, "population = 'beta'\nspacing = 0", "spacing"},
           {read_slicing_study, "population = 'beta'\nspheres_per_cc = 1e9", "ten million"},
           {read_slicing_study, "population = 'beta'\nsampling = 'random'", "sampling"},
           {read_chord_study, "", "chords"},
           {read_chord_study, "chords = 10.5", "chords"},
           {read_chord_study, "chords = 10\nmethod = 'emds'\ncriterion = 'gml'", "no lambda"},
           {read_chord_study, "chords = 10\nequal_bins = true", "bins"},
           {read_inversion_study, "population = 'beta'", "noise"},
           {read_inversion_study, "population = 'beta'\nnoise = 0.1\ngiven_edf = 51", "given_edf"},
           {read_inversion_study, "population = 'beta'\nnoise = 0.1\ngiven_edf = 5\ncriterion = 'gcv'",
            "criterion"},
           {read_inversion_study, "population = 'beta'\nnoise = 0.1\nmethod = 'emds'", "method"}}) {
    EXPECT_THAT([&] { sphere_study(refusal.read, refusal.text); },
                ThrowsMessage<InputError>(HasSubstr(refusal.named)))
        << refusal.text;
  }
}

}  // namespace
}  // namespace lamina
