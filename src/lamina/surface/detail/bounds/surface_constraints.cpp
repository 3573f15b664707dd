#include "lamina/surface/detail/bounds/surface_constraints.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/division.hpp"
#include "lamina/surface/detail/bounds/worst_neighbours.hpp"
#include "lamina/thinplate/direct.hpp"

namespace lamina {

using kernels::HostMatrix;

SurfaceConstraints::SurfaceConstraints(const SurfacePlan::State& plan, const Constraints& constraints)
    : plan_(&plan),
      tolerance_(constraints.tolerance),
      families_(lay_candidates(plan, constraints)),
      representers_(*plan.space),
      tables_(families_.size()) {}

Index SurfaceConstraints::key_of(const Entry& entry) const {
  return 2 * (entry.candidate * std::ssize(families_) + entry.family) + (entry.upper ? 1 : 0);
}

SurfaceConstraints::Entry SurfaceConstraints::entry_of(Index key) const {
  return {key / 2 % std::ssize(families_), key / 2 / std::ssize(families_), key % 2 == 1};
}

bool SurfaceConstraints::has_sample() const {
  return !std::ranges::all_of(families_, &Candidates::in_sample);
}

Index SurfaceConstraints::region_of(const Entry& entry) const {
  const std::vector<Index>& starts = plan_->space->all_starts();
  return std::ranges::upper_bound(starts, entry.candidate) - starts.begin() - 1;
}

std::vector<double> SurfaceConstraints::looked_up(std::span<const Index> keys,
                                                  const std::function<double(const Entry&)>& number) const {
  const SplineSpace& space = *plan_->space;
  std::vector<double> numbers(keys.size());
  std::ranges::transform(keys, numbers.begin(), [&](Index key) {
    Entry entry = entry_of(key);
    if (node_ranks(space.context()) == nullptr) return number(entry);
    if (families_[entry.family].functionals) return leads(space.context()) ? number(entry) : 0;
    const Index region = region_of(entry);
    entry.candidate += space.functionals().starts[region] - space.all_starts()[region];
    return space.functionals().holds(region) ? number(entry) : 0;
  });
  add_up(space.context(), "the constraints", numbers);
  return numbers;
}

Functionals SurfaceConstraints::functionals_of(std::span<const Index> keys) const {
  const SplineSpace& space = *plan_->space;
  const Functionals& data = space.functionals();
  const auto along = [&](int axis) {
    return looked_up(keys, [&](const Entry& entry) {
      return families_[entry.family].functionals ? 0 : data.node(entry.candidate)[axis];
    });
  };
  const std::vector<double> x = along(0);
  const std::vector<double> y = along(1);
  Functionals result{.dimension = data.dimension, .grid = data.grid};
  for (std::size_t k = 0; k < keys.size(); ++k) {
    const Entry entry = entry_of(keys[k]);
    if (const auto& own = families_[entry.family].functionals) {
      const Functionals one = own->select(std::span(&entry.candidate, 1));
      result.add(one.coordinates, one.weights, space.lone_level(one.levels[0]));
    } else {
      result.add(std::array{x[k], y[k]}, std::array{1.0}, space.lone_level(data.levels[region_of(entry)]));
    }
  }
  return result;
}

std::vector<double> SurfaceConstraints::bounds_of(std::span<const Index> keys) const {
  return looked_up(keys, [&](const Entry& entry) {
    const ValueLimits::Range range = families_[entry.family].range(entry.candidate);
    return entry.upper ? range.high : range.low;
  });
}

std::vector<double> SurfaceConstraints::volumes_of(std::span<const Index> keys) const {
  return looked_up(keys,
                   [&](const Entry& entry) { return families_[entry.family].volumes[entry.candidate]; });
}

double SurfaceConstraints::spacing_of(Index key) const {
  const Entry entry = entry_of(key);
  const Candidates& family = families_[entry.family];
  if (family.functionals) return family.spacing;
  return std::ldexp(family.spacing, -plan_->space->functionals().levels[region_of(entry)]);
}

std::vector<Index> SurfaceConstraints::nodes_on_bound(Index region, double value) const {
  const Functionals& data = plan_->space->functionals();
  std::vector<Index> keys;
  for (Index j = data.starts[region]; j < data.starts[region + 1] && !families_[0].functionals; ++j) {
    const auto [low, high] = families_[0].range(j);
    const bool upper = value == families_[0].range(data.starts[region]).high;
    if (value != (upper ? high : low)) return {};
    if (data.weights[j] > 0)
      keys.push_back(key_of({0, j - data.starts[region] + plan_->space->all_starts()[region], upper}));
  }
  return keys;
}

ConstraintSource::Products SurfaceConstraints::products(std::span<const Index> keys) const {
  const SplineSpace& space = *plan_->space;
  const Functionals functionals = functionals_of(keys);
  const Index polynomials = space.polynomials().size();
  const Index covariates = plan_->covariate_scaling.size();
  const std::vector<double> terms = space.polynomials().apply(space.context(), functionals);
  Products products{representers_.applied(functionals),
                    HostMatrix(polynomials + covariates, std::ssize(keys), 0), bounds_of(keys)};
  for (Index k = 0; k < std::ssize(keys); ++k) {
    const Entry entry = entry_of(keys[k]);
    const Candidates& family = families_[entry.family];
    for (double& product : products.gram.column(k)) product *= entry.sign();
    for (Index term = 0; term < polynomials; ++term)
      products.null_space(term, k) = entry.sign() * terms[k + term * std::ssize(keys)];
    for (Index term = 0; term < covariates && !family.covariates.empty(); ++term) {
      products.null_space(polynomials + term, k) =
          entry.sign() * family.covariates[entry.candidate + term * family.functionals->size()];
    }
    products.bounds[k] *= entry.sign();
  }
  return products;
}

HostMatrix SurfaceConstraints::gram(std::span<const Index> rows, std::span<const Index> columns) const {
  const SplineSpace& space = *plan_->space;
  HostMatrix matrix(std::ssize(rows), std::ssize(columns));
  direct_gram(space.context(), functionals_of(rows), functionals_of(columns), space.order())
      .values.download(matrix.values);
  std::vector<double> signs(rows.size());
  std::ranges::transform(rows, signs.begin(), [&](Index key) { return entry_of(key).sign(); });
  for (Index j = 0; j < matrix.columns; ++j) {
    const double sign = entry_of(columns[j]).sign();
    for (Index i = 0; i < matrix.rows; ++i) matrix(i, j) *= signs[i] * sign;
  }
  return matrix;
}

ExtraTerms SurfaceConstraints::extra_terms(const ConstrainedSolution& fit) const {
  if (fit.keys.empty()) return {};
  const SplineSpace& space = *plan_->space;
  ExtraTerms extra{std::make_shared<SplineSpace>(space.context().divided(Division::none), space.frame(),
                                                 functionals_of(fit.keys), space.order()),
                   fit.multipliers};
  for (std::size_t k = 0; k < fit.keys.size(); ++k) extra.coefficients[k] *= entry_of(fit.keys[k]).sign();
  return extra;
}

LargeVector<double> SurfaceConstraints::values_of(Index family, const Solution& solution,
                                                  const ExtraTerms& extra) const {
  constexpr Index largest_table = 20'000'000;
  const SplineSpace& space = *plan_->space;
  const Candidates& candidates = families_[family];
  const std::vector<double>& c = solution.representer_coefficients;
  const std::vector<double>& d = solution.null_coefficients;
  if (!candidates.functionals) return Spline(space, c, d, extra).at_own_nodes();

  const Functionals& targets = *candidates.functionals;
  // A fit that meets its constraints is checked once, which does not repay a table.
  const bool tabulated = extra.space && node_ranks(space.context()) == nullptr &&
                         targets.size() * std::ssize(c) <= largest_table &&
                         (candidates.in_sample || space.has_points_only());
  std::vector<double> values =
      Spline(space, tabulated ? std::span<const double>() : c, d, extra).apply(targets);
  if (tabulated) {
    const std::lock_guard lock(mutex_);
    if (tables_[family].columns == 0) tables_[family] = representers_.applied(targets);
    kernels::make_lapack_algebra(space.context().threads())
        ->gemm(1, tables_[family].view(), kernels::Transpose::yes,
               kernels::packed_view(c.data(), std::ssize(c)), kernels::Transpose::no, 1,
               kernels::packed_view(values.data(), targets.size()));
  }
  for (Index entry = 0; entry < std::ssize(candidates.covariates); ++entry) {
    values[entry % targets.size()] +=
        d[space.polynomials().size() + entry / targets.size()] * candidates.covariates[entry];
  }
  return {values.begin(), values.end()};
}

ConstraintSource::Violations SurfaceConstraints::violations(const ConstrainedSolution& fit, Scope scope,
                                                            double noise, Index breadth) const {
  const Functionals& data = plan_->space->functionals();
  const ExtraTerms extra = extra_terms(fit);
  Violations found;
  std::vector<Violation> worst;
  for (Index family = 0; family < std::ssize(families_); ++family) {
    const Candidates& candidates = families_[family];
    if (!(scope == Scope::sample ? candidates.in_sample : candidates.in_all)) continue;
    const LargeVector<double> values = values_of(family, fit.solution, extra);
    const Functionals& places = candidates.functionals ? *candidates.functionals : data;
    std::vector<Violation> violated;
    double beyond = 0;
    double whole = 0;
    for (Index j = 0, region = 0; j < std::ssize(values); ++j) {
      const auto [low, high] = candidates.range(j);
      const double shortfall = std::max(low - values[j], values[j] - high);
      const double volume = candidates.volumes.empty() ? 0 : candidates.volumes[j];
      if (std::isfinite(shortfall)) whole += volume * std::abs(values[j] - (std::isfinite(low) ? low : high));
      if (shortfall <= noise) continue;
      beyond += volume * shortfall;
      while (!candidates.functionals && data.starts[region + 1] <= j) ++region;
      const Index candidate =
          candidates.functionals ? j : j - data.starts[region] + plan_->space->all_starts()[region];
      violated.push_back({key_of({family, candidate, values[j] > high}), shortfall,
                          places.node(candidates.functionals ? places.starts[j] : j),
                          candidates.functionals ? 0 : data.levels[region], volume * shortfall});
    }
    // Every rank has all the candidates, unless they are the nodes.
    const Context context =
        candidates.functionals ? plan_->space->context().alone() : plan_->space->context();
    const double spare = tolerance_ * whole / 4;
    beyond = sum_of_all(context, "the volume beyond the bounds", beyond);
    whole = sum_of_all(context, "the whole volume", whole);
    const double share = beyond > 0 ? beyond / whole : 0;
    found.beyond = std::max(found.beyond, share);
    found.whole += whole;
    if (!candidates.volumes.empty() && tolerance_ > 0 && share <= tolerance_) continue;
    // Hollows that hold a quarter of what is allowed, all together, need no constraint.
    std::vector<double> picked;
    for (const Violation& violation : worst_among_neighbours(violated, candidates.spacing, spare, breadth))
      picked.insert(picked.end(), {static_cast<double>(violation.key), violation.shortfall});
    picked = from_all(context, "the worst violations", std::move(picked));
    for (std::size_t k = 0; k < picked.size(); k += 2)
      worst.push_back({static_cast<Index>(picked[k]), picked[k + 1]});
  }
  std::ranges::sort(worst, {}, [](const Violation& v) { return std::pair(-v.shortfall, v.key); });
  for (const Violation& violation : worst) found.keys.push_back(violation.key);
  return found;
}

}  // namespace lamina
