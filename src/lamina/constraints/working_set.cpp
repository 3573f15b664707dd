#include "lamina/constraints/working_set.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "lamina/core/error.hpp"
#include "lamina/core/host_memory.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"

namespace lamina {
namespace {

using kernels::HostMatrix;
using Scope = ConstraintSource::Scope;

/// Shortfalls below this share of the data's spread are rounding.
constexpr double negligible_shortfall = 1e-11;

/// The chosen columns times these factors, summed.
std::vector<double> combination(const HostMatrix& matrix, std::span<const Index> chosen,
                                std::span<const double> factors) {
  std::vector<double> sum(matrix.rows);
  for (Index k = 0; k < std::ssize(chosen); ++k) {
    const auto column = matrix.column(chosen[k]);
    for (Index i = 0; i < matrix.rows; ++i) sum[i] += factors[k] * column[i];
  }
  return sum;
}

void require_sound(const ConstrainedSolution& fit, double limit, double lambda) {
  if (fit.solution.summary.solve_residual <= limit) return;
  throw ConditioningError(fmt::format(
      "rounding spoils the fit at lambda = {:g} under {} active constraints, as when values on a bound lie "
      "beside far "
      "higher ones; give a larger lambda or tolerance for the bounds, a coarser grid, or a lower order",
      lambda, fit.keys.size()));
}

}  // namespace

WorkingSet::WorkingSet(const DenseSmoother& smoother, const PreparedValues& data,
                       const ConstraintSource& source, std::optional<Index> most_held)
    : smoother_(&smoother),
      system_(&smoother.system()),
      data_(&data),
      source_(&source),
      most_held_(most_held),
      scale_(std::max(data.spread, 1e-3 * largest_magnitude(data.values))),
      programme_(system_->context().threads()) {}

void WorkingSet::move_to(double lambda) {
  if (lambda == lambda_) return;
  // The active constraints go first, as the guess at the next solution.
  std::vector<Index> order = programme_.active();
  const Index guessed = std::ssize(order);
  const std::set<Index> active(order.begin(), order.end());
  for (Index j = 0; j < std::ssize(keys_); ++j) {
    if (!active.contains(j)) order.push_back(j);
  }
  keep(order);
  lambda_ = lambda;
  posterior_ = smoother_->posterior(lambda);
  free_ = system_->solve(*data_, lambda);
  features_ = {};
  programme_ = DualProgramme(system_->context().threads());
  if (keys_.empty()) return;
  extend_programme(0);
  programme_.solve(negligible_shortfall * scale_, guessed);
}

bool WorkingSet::add(std::span<const Index> keys) {
  const Index old = std::ssize(keys_);
  const Index size = old + std::ssize(keys);
  const Context& context = system_->context();
  const Index bytes = 8 * size * (4 * size + 2 * system_->size());
  double short_ranks = bytes + resident_bytes() > context.memory_limit() ? 1 : 0;
  if (context.division() == Division::matrix) context.ranks()->sum("the constraints", {&short_ranks, 1});
  if (most_held_ && (size > *most_held_ || short_ranks > 0)) return false;
  const std::string what = fmt::format("a set of {} constraints", size);
  constexpr const char* remedy = "use a coarser grid or a larger tolerance for the bounds";
  if (context.division() != Division::matrix)
    context.require_memory(static_cast<double>(bytes), what, remedy);
  if (short_ranks > 0)
    throw LimitError(fmt::format("{} needs more memory than the limit leaves; {}", what, remedy));
  keys_.insert(keys_.end(), keys.begin(), keys.end());
  const ConstraintSource::Products products = source_->products(keys);
  products_.gram.append(products.gram);
  products_.null_space.append(products.null_space);
  products_.bounds.insert(products_.bounds.end(), products.bounds.begin(), products.bounds.end());
  projections_.append(posterior_->projections(products.gram, products.null_space));
  prior_ = kernels::bordered(prior_, source_->gram(keys_, keys));
  scale_ = std::max(scale_, 1e-3 * largest_magnitude(products.bounds));
  extend_programme(old);
  return true;
}

void WorkingSet::extend_programme(Index first) {
  std::vector<Index> added(keys_.size() - first);
  std::iota(added.begin(), added.end(), first);
  const HostMatrix features = posterior_->finished(projections_.select(added));
  features_.append(features);
  HostMatrix columns = prior_.select(added);
  double magnitude = largest_magnitude(columns.values);
  posterior_->subtract_explained(features_, features, columns);
  std::vector<double> shortfalls;
  for (const Index j : added) {
    magnitude = std::max({magnitude, std::abs(columns(j, j - first)),
                          std::abs(posterior_->explained(features_.column(j))),
                          largest_magnitude(products_.gram.column(j))});
    shortfalls.push_back(products_.bounds[j] -
                         scalar_product(products_.gram.column(j), free_.representer_coefficients) -
                         scalar_product(products_.null_space.column(j), free_.null_coefficients));
  }
  programme_.add(columns, shortfalls, 1e-14 * magnitude);
}

void WorkingSet::keep(std::span<const Index> kept) {
  const auto select = [&](auto& values) {
    const auto old = std::move(values);
    values.clear();
    for (const Index j : kept) values.push_back(old[j]);
  };
  select(keys_);
  select(products_.bounds);
  for (HostMatrix* matrix : {&products_.gram, &products_.null_space, &projections_, &features_}) {
    *matrix = matrix->select(kept);
  }
  prior_ = kernels::principal_part(prior_, kept);
  programme_.keep(kept);
}

// A slack constraint is cheap to keep and dear to find again, so those nearest to their bounds stay.
void WorkingSet::drop_slack() {
  const Index room = std::ssize(programme_.active()) * 5 / 4 + 64;
  if (programme_.size() <= room * 5 / 4) return;
  std::vector<double> shortfalls = programme_.remaining();
  for (const Index j : programme_.active()) shortfalls[j] = std::numeric_limits<double>::infinity();
  std::vector<Index> kept(programme_.size());
  std::iota(kept.begin(), kept.end(), Index{0});
  std::ranges::sort(kept, {}, [&](Index j) { return std::pair(-shortfalls[j], j); });
  kept.resize(room);
  keep(kept);
}

// The multipliers' own field moves to the data's side, and c starts where it balances them on the null space.
ConstrainedSolution WorkingSet::assemble() const {
  const std::vector<Index>& active = programme_.active();
  const std::vector<double>& multipliers = programme_.multipliers();
  if (active.empty()) return {free_};
  const NullSpace& null_space = system_->null_space();
  const std::vector<double> field = combination(products_.gram, active, multipliers);
  std::vector<double> values(data_->values.begin(), data_->values.end());
  std::ranges::transform(values, field, values.begin(), std::minus());
  std::vector<double> balance = combination(products_.null_space, active, multipliers);
  null_space.solve_transposed(balance);
  for (double& entry : balance) entry = -entry;
  balance.resize(null_space.size());

  PreparedValues moved = system_->prepare(values);
  moved.spread = scale_;
  ConstrainedSolution fit{
      system_->solve(moved, lambda_, null_space.from_rotated(std::move(balance))), {}, multipliers};
  Solution& solution = fit.solution;
  std::ranges::transform(solution.fitted, field, solution.fitted.begin(), std::plus());
  double penalty = scalar_product(solution.representer_coefficients, solution.fitted);
  for (Index k = 0; k < std::ssize(active); ++k) {
    fit.keys.push_back(keys_[active[k]]);
    penalty += multipliers[k] * products_.bounds[active[k]];
  }
  solution.summary.penalty = std::max(0.0, penalty) / system_->lambda_unit();
  return fit;
}

double WorkingSet::noise() const {
  const std::vector<double> shortfalls = programme_.remaining();
  const double worst = shortfalls.empty() ? 0 : std::ranges::max(shortfalls);
  if (worst > residual_limit * scale_) {
    throw ConditioningError(
        fmt::format("the constraints cannot all hold{}: they contradict each other, or come too close to "
                    "that for rounding at "
                    "this order; relax them{}",
                    lambda_ == 0 ? " while the data are matched" : "",
                    lambda_ == 0 ? ", or smooth with lambda above 0" : ""));
  }
  return std::max(2 * worst, 10 * negligible_shortfall * scale_);
}

std::optional<ConstrainedSolution> WorkingSet::solve(double lambda, Scope scope) {
  constexpr int most_rounds = 2000;
  move_to(lambda);
  Scope checking = source_->has_sample() ? Scope::sample : Scope::all;
  for (int round = 0; round < most_rounds; ++round) {
    const double rounding = noise();
    ConstrainedSolution fit = assemble();
    // A round on the way only has to find the next hollows.
    require_sound(fit, 1000 * residual_limit, lambda);
    const std::set<Index> known(keys_.begin(), keys_.end());
    const auto new_violations = [&] {
      ConstraintSource::Violations found = source_->violations(fit, checking, rounding);
      std::erase_if(found.keys, [&](Index key) { return known.contains(key); });
      fit.beyond = found.beyond;
      return found.keys;
    };
    std::vector<Index> entering = new_violations();
    if (entering.empty() && checking == Scope::sample && scope == Scope::all) {
      checking = Scope::all;
      entering = new_violations();
    }
    if (entering.empty()) {
      require_sound(fit, residual_limit, lambda);
      return fit;
    }
    drop_slack();
    entering.resize(std::min(entering.size(), std::max<std::size_t>(256, fit.keys.size())));
    if (!add(entering)) return std::nullopt;
    programme_.solve(negligible_shortfall * scale_);
  }
  throw NumericalError(
      fmt::format("the constraints were not met in {} rounds; give a larger tolerance", most_rounds));
}

FitMeasures WorkingSet::measures(const ConstrainedSolution& fit) const {
  FitMeasures measures = system_->measure(*data_, lambda_).value();
  const double shift = system_->shift_of(lambda_);
  measures.residual_norm =
      residual_norm_of(fit.solution.representer_coefficients, system_->null_space().weights(), shift);
  // A = A_free - shift W^-1 H C^-1 H', where H holds the weights of the data in the constraints' estimates.
  if (!fit.keys.empty())
    measures.residual_df += shift * programme_.trace_against(posterior_->sensitivities(features_));
  return measures;
}

}  // namespace lamina
