#include "lamina/studies/eigen_map.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "kernels/backend.hpp"
#include "lamina/core/error.hpp"
#include "lamina/smoothing/dense/dense_system.hpp"
#include "lamina/surface/detail/solver_choice.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

using kernels::HostMatrix;
using kernels::Transpose;

/// The coefficients of n splines, a column for each.
struct UnitSplines {
  HostMatrix representers;
  HostMatrix polynomials;
};

/// The identity on the polynomials, and U on the contrasts.
HostMatrix unit_directions(const DenseSystem& system) {
  HostMatrix directions(system.size(), system.size(), 0);
  for (Index k = 0; k < system.size(); ++k) directions(k, k) = 1;
  system.reduction().rotate(Transpose::no, directions.view().trailing(system.null_space().dimension()));
  return directions;
}

HostMatrix rotation_of(const NullSpace& null_space, const HostMatrix& directions) {
  HostMatrix rotation(directions.rows, directions.rows);
  for (Index k = 0; k < rotation.rows; ++k) {
    const auto direction = directions.column(k);
    const std::vector<double> row = null_space.from_rotated({direction.begin(), direction.end()});
    for (Index i = 0; i < rotation.rows; ++i) rotation(k, i) = row[i] / null_space.scales()[i];
  }
  return rotation;
}

/// The spline of a contrast takes the polynomial that cancels what its representers add to the first M
/// coordinates.
UnitSplines unit_splines(const DenseSystem& system, const HostMatrix& directions, const EigenMap& map) {
  const NullSpace& null_space = system.null_space();
  const Index n = system.size();
  UnitSplines splines{{n, n, 0}, {map.terms, n, 0}};
  for (Index k = 0; k < n; ++k) {
    std::vector<double> polynomial(n);
    if (k < map.terms) {
      polynomial[k] = 1;
    } else {
      std::vector<double> scaled(directions.column(k).begin(), directions.column(k).end());
      for (double& entry : scaled) entry /= map.eigenvalues[k - map.terms];
      for (Index v = 0; v < map.terms; ++v)
        polynomial[v] =
            -std::inner_product(scaled.begin(), scaled.end(), system.border().column(v).begin(), 0.0);
      std::ranges::copy(null_space.from_rotated(std::move(scaled)), splines.representers.column(k).begin());
    }
    std::vector<double> values = null_space.from_rotated(std::move(polynomial));
    std::ranges::transform(values, null_space.weights(), values.begin(), std::divides());
    null_space.remove_fit(values, splines.polynomials.column(k));
  }
  return splines;
}

/// A column for each node of `regions`, with a row for each spline and a spare one.
HostMatrix splines_at_nodes(const SplineSpace& space, const Representers& representers,
                            const UnitSplines& splines, const Functionals& regions) {
  const Index n = splines.representers.columns;
  const kernels::DenseAlgebra& algebra = space.context().backend().dense();
  std::vector<Index> all(n);
  std::iota(all.begin(), all.end(), Index{0});
  const HostMatrix sums = representers.at_nodes(all, regions);
  const std::vector<double> monomials = space.polynomials().apply(space.context(), nodes_as_points(regions));
  HostMatrix values(n + 1, regions.nodes());
  const kernels::MatrixView upper = values.view().block(0, 0, n, values.columns);
  algebra.gemm(1, splines.representers.view(), Transpose::yes, sums.view(), Transpose::no, 0, upper);
  algebra.gemm(1, splines.polynomials.view(), Transpose::yes,
               kernels::packed_view(monomials.data(), values.columns, splines.polynomials.rows),
               Transpose::yes, 1, upper);
  return values;
}

/// `trend` has the first M coordinates of the truth.
HostMatrix mean_products(const SurfacePlan::State& plan, const TrueMap& truth, const UnitSplines& splines,
                         std::span<const double> trend) {
  constexpr Index batch_entries = Index{1} << 21;
  const SplineSpace& space = *plan.space;
  const std::vector<Index>& starts = space.functionals().starts;
  const std::vector<Index> rows = plan.merging.first_rows();
  const Index n = std::ssize(rows);
  double whole_area = 0;
  for (const Index row : rows) whole_area += truth.areas[row];
  const Representers representers(space);
  HostMatrix products(n + 1, n + 1, 0);
  for (Index next = 0; next < n;) {
    std::vector<Index> batch{next++};
    while (next < n && (starts[next + 1] - starts[batch[0]]) * n <= batch_entries) batch.push_back(next++);
    space.context().require_memory(16 * static_cast<double>((starts[next] - starts[batch[0]]) * n),
                                   "the error of the surface", "use a coarser grid, or allow more memory");
    HostMatrix values = splines_at_nodes(space, representers, splines, space.functionals().select(batch));
    Index column = 0;
    for (const Index site : batch) {
      const Index row = rows[site];
      for (Index j = truth.means.starts[row]; j < truth.means.starts[row + 1]; ++j) {
        const std::span<double> node = values.column(column++);
        node[n] = truth.true_values[j] - std::inner_product(trend.begin(), trend.end(), node.begin(), 0.0);
        const double root = std::sqrt(truth.means.weights[j] * truth.areas[row] / whole_area);
        for (double& value : node) value *= root;
      }
    }
    space.context().backend().dense().gemm(1, values.view(), Transpose::no, values.view(), Transpose::yes, 1,
                                           products.view());
  }
  return products;
}

DenseSystem eigensystem_of(const SurfacePlan::State& plan) {
  const SplineSpace& space = *plan.space;
  const Index least = space.polynomials().size() + 2;
  if (space.functionals().size() < least) {
    throw InputError(fmt::format("cross validation at order {} needs {} regions, and there are {}; give more",
                                 space.order(), least, space.functionals().size()));
  }
  require_dense_memory(space.context(), space.functionals(), space.order());
  SmoothingProblem problem = plan.problem();
  problem.gram = space.gram();
  return {space.context(), std::move(problem), DenseOptions{.eigensystem = true}};
}

}  // namespace

EigenMap diagonalise(const Context& context, const TrueMap& map, int order, Warnings& warnings) {
  const auto plan = SurfacePlan::State::prepare(
      context, map.means,
      {.order = order, .weights = map.weights(), .names = map.ids, .solver = Solver::dense});
  const DenseSystem system = eigensystem_of(*plan);
  const Index n = system.size();
  if (n < map.means.size()) {
    const std::string merged =
        fmt::format("{} regions repeat a polygon of another, and merge with it", map.means.size() - n);
    if (std::ranges::find(warnings, merged) == warnings.end()) warnings.push_back(merged);
  }
  const auto& eigenvalues = system.reduction().band().entries;
  if (!(eigenvalues.front() > 1e-13 * eigenvalues.back())) {
    throw ConditioningError(fmt::format(
        "rounding spoils fits of order {} to these regions; lower the order, or merge the smallest regions",
        order));
  }
  context.require_memory(56 * static_cast<double>(n * n), "the matrices of the study",
                         "use fewer regions, or allow more memory");

  EigenMap result{.terms = system.null_space().dimension(),
                  .eigenvalues = {eigenvalues.begin(), eigenvalues.end()},
                  .lambda_per_shift = system.lambda_unit() / static_cast<double>(n)};
  for (const double lambda : system.grid().lambdas) result.shifts.push_back(system.shift_of(lambda));
  const HostMatrix directions = unit_directions(system);
  result.rotation = rotation_of(system.null_space(), directions);
  const std::vector<double> means = plan->merging.site_means(map.true_means);
  std::vector<double> trend = system.null_space().rotated(means);
  trend.resize(result.terms);
  result.exact = system.prepare(means).reduced;
  result.exact.insert(result.exact.begin(), result.terms, 0);
  result.products = mean_products(*plan, map, unit_splines(system, directions, result), trend);
  return result;
}

}  // namespace lamina
