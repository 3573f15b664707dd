// What the manual of release 7132d1a shows of lamina::lamina and lamina::parallel, against closed forms.
#include <gmock/gmock.h>

#include <cmath>
#include <cstdlib>
#include <map>
#include <numbers>
#include <type_traits>

#include "lamina/core/build_info.hpp"
#include "lamina/core/context.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/inverse/design.hpp"
#include "lamina/inverse/inverse_plan.hpp"
#include "lamina/inverse/model.hpp"
#include "lamina/inverse/models.hpp"
#include "lamina/inverse/resolution.hpp"
#include "lamina/quadrature/functionals.hpp"
#include "lamina/smoothing/dense_smoother.hpp"
#include "lamina/smoothing/options.hpp"
#include "lamina/stereology/sections.hpp"
#include "lamina/stereology/unfold.hpp"
#include "lamina/surface/classifier.hpp"
#include "lamina/surface/constraints.hpp"
#include "lamina/surface/surface_fit.hpp"
#include "lamina/surface/surface_plan.hpp"
#ifdef LAMINA_HAVE_MPI
#include "lamina/parallel/mpi_ranks.hpp"
#endif

namespace {

using Numbers = std::vector<double>;

auto close_to(const Numbers& wanted, double tolerance) {
  return testing::Pointwise(testing::DoubleNear(tolerance), wanted);
}

Numbers scattered_xy(int count) {
  Numbers xy;
  for (int k = 1; k <= count; ++k) xy.insert(xy.end(), {std::fmod(k * 0.7549, 1), std::fmod(k * 0.5698, 1)});
  return xy;
}

/// A search under a bound, which ranks share and a journal records.
lamina::SurfaceFit bounded_search(const lamina::Context& context) {
  Numbers x;
  Numbers values;
  for (int k = 0; k < 30; ++k) {
    x.push_back(k);
    values.push_back(std::max(0.0, std::sin(k / 4.0)) + 0.1 * std::sin(k * k));
  }
  return lamina::SurfacePlan(context, lamina::point_values(x, 1)).fit(values, {}, {.lower = 0.0});
}

static_assert(std::is_base_of_v<lamina::InputError, lamina::LimitError> &&
              std::is_base_of_v<lamina::InputError, lamina::ConditioningError> &&
              std::is_base_of_v<lamina::Error, lamina::InputError> &&
              std::is_base_of_v<lamina::Error, lamina::NumericalError> &&
              std::is_base_of_v<lamina::Error, lamina::BackendError> &&
              std::is_base_of_v<lamina::Error, lamina::OutputError> &&
              std::is_base_of_v<lamina::Error, lamina::RankFailure>);

TEST(Library, ContextAndLimits) {
  const lamina::Context context({.backend = lamina::BackendKind::cpu,
                                 .threads = 1,
                                 .memory = 1 << 30,
                                 .progress = [](std::string_view /*stage*/, double /*done*/) {}});
  EXPECT_EQ(context.backend_name(), "cpu");
  EXPECT_EQ(context.threads(), 1);
  EXPECT_FALSE(lamina::version().empty());
  EXPECT_TRUE(lamina::build_info().backends.at(0).usable);
  EXPECT_THROW((void)lamina::Grid::with_cells({0, 0, 1, 1}, lamina::limits::grid_side + 1),
               lamina::InputError);
}

TEST(Library, PointsWithACovariateKeepWhatIsUnpenalised) {
  const Numbers xy = scattered_xy(70);
  Numbers elevation;
  Numbers rainfall;
  for (int k = 0; k < 70; ++k) {
    elevation.push_back(std::sin(k * k));
    rainfall.push_back(1 + 2 * xy[2 * k] - xy[2 * k + 1] + 3 * elevation[k]);
  }
  const Numbers new_xy{0.5, 0.25};
  const Numbers new_elevation{2};
  const lamina::Context context;
  const lamina::SurfacePlan plan(context, lamina::point_values(xy, 2), {.covariates = {elevation}});
  const lamina::SurfaceFit fit = plan.fit(rainfall, {.edf = 50});
  const std::vector<double> errors = fit.standard_errors(lamina::point_values(new_xy, 2), {new_elevation});
  EXPECT_NEAR(fit.summary().edf, 50, 1e-4);
  EXPECT_THAT(fit.covariate_effects(), close_to({3}, 1e-8));
  EXPECT_THAT(fit.evaluate(lamina::point_values(new_xy, 2), {new_elevation}), close_to({7.75}, 1e-8));
  EXPECT_THAT(errors, close_to({0}, 1e-6));
}

TEST(Library, SolversAgree) {
  const lamina::Functionals sites = lamina::point_values(scattered_xy(70), 2);
  Numbers values(70);
  for (int k = 0; k < 70; ++k) values[k] = std::sin(k);
  const auto fitted = [&](const lamina::SurfaceOptions& options) {
    return lamina::SurfacePlan(lamina::Context(), sites, options).fit(values, {.lambda = 1e-4}).fitted();
  };
  const Numbers dense = fitted({.solver = lamina::Solver::dense});
  EXPECT_THAT(fitted({.solver = lamina::Solver::iterative}), close_to(dense, 1e-5));
  EXPECT_THAT(fitted({.only_lambda = 1e-4}), close_to(dense, 1e-9));
}

TEST(Library, ConstraintsHold) {
  const lamina::SurfacePlan plan(lamina::Context(), lamina::point_values(Numbers{0, 1, 2, 3, 4}, 1));
  const Numbers falling{4, 3, 2, 1, 0};
  // The best rising fit to falling data is their mean.
  EXPECT_THAT(plan.fit(falling, {.lambda = 1}, {.increasing = {0}}).fitted(), close_to(Numbers(5, 2), 1e-6));
  const lamina::Functionals middle = lamina::point_values(Numbers{2.5}, 1);
  const lamina::Constraints pinned{.linear = {.functionals = middle, .lower = {3}}, .tolerance = 0};
  EXPECT_THAT(plan.fit(falling, {.lambda = 1}, pinned).evaluate(middle), close_to({3}, 1e-6));
  const lamina::Bound ceiling([](std::span<const double> place) { return -1 - place[0]; });
  EXPECT_THAT(plan.fit(falling, {.lambda = 1}, {.upper = ceiling, .tolerance = 0}).fitted(),
              close_to({-1, -2, -3, -4, -5}, 1e-6));
}

TEST(Library, ClassifierIsSymmetric) {
  const std::vector<lamina::Index> members{0, 0, 0, 1, 1, 1};
  const lamina::SurfacePlan plan(lamina::Context(), lamina::point_values(Numbers{-3, -2, -1, 1, 2, 3}, 1));
  const lamina::Classes classes = lamina::Classes::of({"host", "ore"}, members, {.prior = 0.2});
  const std::vector<lamina::SurfaceFit> fits =
      lamina::fit_classes(plan, classes, members, {.lambda = 0.1}, {.tolerance = 0});
  const lamina::Classification found =
      lamina::classify(classes, fits, lamina::point_values(Numbers{0, 3}, 1));
  EXPECT_NEAR(found.probabilities[1][0], 0.2, 1e-5);
  EXPECT_THAT(found.classes, testing::ElementsAre(0, 1));
  EXPECT_NEAR(lamina::correct_for_prior(0.5, 0.5, 0.2), 0.2, 1e-15);
}

// With K = I and a free constant, deviations from the mean shrink by 1 + n lambda.
TEST(Library, DenseSmootherShrinks) {
  const lamina::Context context;
  lamina::kernels::DeviceMatrix gram(lamina::kernels::host_memory(), 4, 4);
  gram.values.upload(Numbers{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1});
  const Numbers null_space(4, 1);
  const Numbers weights(4, 1);
  const Numbers values{1, 3, 5, 7};
  const lamina::DenseSmoother smoother(context, {std::move(gram), null_space, weights});
  const lamina::Solution chosen = smoother.fit(values);
  const lamina::Solution exact = smoother.fit(values, {.lambda = 0});
  EXPECT_THAT(chosen.null_coefficients, close_to({4}, 1e-9));
  EXPECT_THAT(exact.representer_coefficients, close_to({-3, -1, 1, 3}, 1e-12));
  EXPECT_THAT(smoother.fit(values, {.lambda = 0.25}).fitted, close_to({2.5, 3.5, 4.5, 5.5}, 1e-12));
}

// Spheres with Rayleigh's law have sections with the same law (Wicksell 1925).
TEST(Library, UnfoldsRayleighsLaw) {
  Numbers radii(4000);
  for (int k = 0; k < 4000; ++k) radii[k] = std::sqrt(-2 * std::log((k + 0.5) / 4000));
  const lamina::Context context;
  const lamina::SectionHistogram sections = lamina::bin_sections(radii, {.bins = 20});
  const lamina::UnfoldPlan plan(context, sections.edges);
  const lamina::SizeDistribution spheres = plan.fit(sections.counts);
  const lamina::SizeBands bands = plan.bands(sections.counts, {}, {.samples = 40});
  const double mean = std::sqrt(std::numbers::pi / 2);
  EXPECT_NEAR(spheres.mean, mean, 0.03);
  EXPECT_NEAR(spheres.quantile(0.5), std::sqrt(std::log(4.0)), 0.03);
  EXPECT_LT(bands.mean.lower, mean);
  EXPECT_GT(bands.mean.upper, mean);
}

TEST(Library, InvertsAndDesigns) {
  const Numbers rates{0.5, 1, 2, 3, 5, 8, 12, 20};
  Numbers signals;  // of f(s) = s, which the penalty leaves free
  for (const double r : rates) signals.push_back((1 - (1 + r) * std::exp(-r)) / (r * r));
  const Numbers places{0.25, 0.75};
  const lamina::Context context;
  const auto kernel = [&](lamina::Index i, double s) { return std::exp(-rates[i] * s); };
  const lamina::InversePlan plan(context, lamina::kernel_model(0, 1, std::ssize(rates), kernel),
                                 {.basis = 60});
  const lamina::InverseFit fit = plan.fit(signals, {.smoothing = {.lambda = 1e-6}});
  const lamina::Resolution resolution(fit.plan, fit.summary.lambda);
  const std::vector<double> bias = resolution.maximum_bias(places);
  EXPECT_NEAR(fit(0.25), 0.25, 1e-7);
  EXPECT_THAT(resolution.average_bias(places, lamina::sobolev_ball(plan)), close_to(bias, 1e-8));

  // A constant of variance 1, whose integral is measured with variance 1, keeps half of it; twice, a third.
  const lamina::ForwardModel integral =
      lamina::kernel_model(0, 1, 1, [](lamina::Index, double) { return 1.0; });
  const lamina::OptimalEstimator best(lamina::InversePlan(context, integral, {.basis = 10}),
                                      {.root = Numbers(10, 1)}, 1);
  EXPECT_NEAR(best.integrated_error(), 0.5, 1e-9);
  EXPECT_NEAR(best.rank(integral).at(0).error_removed, 0.5 - 1.0 / 3, 1e-9);
  EXPECT_EQ(lamina::reservoir_model({.readings = 3}).size, 30);
}

/// One of two ranks, whose partner never takes a ticket.
class BusyRank final : public lamina::Ranks {
 public:
  [[nodiscard]] int rank() const override { return 0; }
  [[nodiscard]] int size() const override { return 2; }
  [[nodiscard]] int place_on_node() const override { return 0; }
  [[nodiscard]] std::vector<Numbers> gather_everywhere(std::string_view /*step*/,
                                                       std::span<const double> mine) const override {
    ticket_ = 0;
    return {Numbers(mine.begin(), mine.end()), {}};
  }
  [[nodiscard]] std::vector<Numbers> gather(std::string_view step,
                                            std::span<const double> mine) const override {
    return gather_everywhere(step, mine);
  }
  void sum(std::string_view /*step*/, std::span<double> /*values*/) const override { ticket_ = 0; }
  [[nodiscard]] lamina::Index next_ticket() const override {
    ++tickets;
    return ticket_++;
  }

  mutable int tickets = 0;

 private:
  mutable lamina::Index ticket_ = 0;
};

TEST(Library, TakesRanksOfOnesOwn) {
  const auto ranks = std::make_shared<BusyRank>();
  EXPECT_THAT(bounded_search(lamina::Context({.ranks = ranks})).fitted(),
              close_to(bounded_search(lamina::Context()).fitted(), 1e-6));
  EXPECT_GT(ranks->tickets, 0);
}

struct Notebook final : lamina::Journal {
  [[nodiscard]] lamina::Index reserve(lamina::Index count) override {
    return std::exchange(next, next + count);
  }
  [[nodiscard]] std::optional<Numbers> find(lamina::Index number) const override {
    return steps.contains(number) ? std::optional(steps.at(number)) : std::nullopt;
  }
  void record(lamina::Index number, std::span<const double> result) override {
    steps[number].assign(result.begin(), result.end());
    ++records;
  }

  std::map<lamina::Index, Numbers> steps;
  lamina::Index next = 0;
  int records = 0;
};

TEST(Library, TakesAJournalOfOnesOwn) {
  const auto journal = std::make_shared<Notebook>();
  const Numbers first = bounded_search(lamina::Context({.journal = journal})).fitted();
  EXPECT_GT(journal->records, 0);
  journal->next = journal->records = 0;
  EXPECT_THAT(bounded_search(lamina::Context({.journal = journal})).fitted(), close_to(first, 1e-6));
  EXPECT_EQ(journal->records, 0);
}

#ifdef LAMINA_HAVE_MPI
TEST(Library, TakesACommunicator) {
  // Open MPI then starts no daemon, and stays off the network.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_btl", "self,vader", 0);
  int provided = 0;
  ASSERT_EQ(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided), MPI_SUCCESS);
  {
    const auto ranks = std::make_shared<lamina::MpiRanks>(MPI_COMM_WORLD);
    const lamina::Context context({.ranks = ranks});
    EXPECT_EQ(ranks->size(), 1);
    EXPECT_THAT(bounded_search(context).fitted(), close_to(bounded_search(lamina::Context()).fitted(), 1e-6));
    EXPECT_EQ(ranks->fail(1, 10), lamina::MpiRanks::Outcome::first);
  }
  MPI_Finalize();
}
#endif

}  // namespace
