#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/quadrature/coverage.hpp"
#include "lamina/selftest/checks.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "lamina/thinplate/direct.hpp"
#include "lamina/thinplate/frame.hpp"
#include "lamina/thinplate/gram.hpp"
#include "lamina/thinplate/gram_operator.hpp"
#include "lamina/thinplate/green.hpp"

namespace lamina::detail {
namespace {

/// The Green's function without its constant. At order 1 the nodes are rings, of radii `large` and `small`.
double radial(std::span<const double> a, std::span<const double> b, int order, double large, double small) {
  double squared = 0;
  for (std::size_t axis = 0; axis < a.size(); ++axis) squared += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  if (large > 0) {
    const double width = kernels::ring_rounding * small / large;
    const double beyond = std::log(squared / (large * large)) / 2;
    const bool rounded = small < large && std::abs(beyond) < width;
    return std::log(large) + (rounded ? std::pow(beyond + width, 2) / (4 * width) : std::max(beyond, 0.0));
  }
  if (squared == 0) return 0;
  double value = a.size() % 2 == 0 ? std::log(squared) / 2 : std::sqrt(squared);
  for (Index power = 2; power <= Index{2} * order - std::ssize(a); power += 2) value *= squared;
  return value;
}

/// L_i L'_j E_m, column after column, by a sum over every pair of nodes.
std::vector<double> plain_gram(const Context& context, const Functionals& rows, const Functionals& columns,
                               int order) {
  const double constant = green_constant(rows.dimension, order);
  const double ring = ring_radius(rows, order);
  const auto radius = [ring](int level) { return ring / static_cast<double>(1 << std::max(level, 0)); };
  std::vector<double> gram(rows.size() * columns.size());
  context.parallel_for(columns.size(), [&](Index column) {
    for (Index row = 0; row < rows.size(); ++row) {
      const auto [coarse, fine] = std::minmax(rows.levels[row], columns.levels[column]);
      double total = 0;
      for (Index j = columns.starts[column]; j < columns.starts[column + 1]; ++j) {
        double sum = 0;
        for (Index i = rows.starts[row]; i < rows.starts[row + 1]; ++i)
          sum += rows.weights[i] * radial(rows.node(i), columns.node(j), order, radius(coarse), radius(fine));
        total += columns.weights[j] * sum;
      }
      gram[row + column * rows.size()] = constant * total;
    }
  });
  return gram;
}

/// Each target applied to the sum of c_i L_i E_2.
std::vector<double> plain_field(const Context& context, const Functionals& sources,
                                const std::vector<double>& coefficients, const Functionals& targets) {
  const std::vector<double> gram = plain_gram(context, sources, targets, 2);
  std::vector<double> values(targets.size());
  for (Index j = 0; j < targets.size(); ++j)
    values[j] =
        std::inner_product(coefficients.begin(), coefficients.end(), gram.begin() + j * sources.size(), 0.0);
  return values;
}

double relative_error(std::span<const double> found, std::span<const double> expected) {
  if (found.size() != expected.size()) return HUGE_VAL;
  double error = 0;
  double size = 0;
  for (std::size_t i = 0; i < found.size(); ++i) {
    error = worse(error, std::abs(found[i] - expected[i]));
    size = worse(size, std::abs(expected[i]));
  }
  return error / size;
}

/// Two large regions that share a slanting edge, and 40 triangles, most of them so small that their cells are
/// halved.
Functionals sample_means(const Context& context) {
  std::vector<Region> regions{{{Polygon{{{-0.5, -0.5}, {-0.2, -0.5}, {-0.3, -0.2}, {-0.5, -0.25}}}}},
                              {{Polygon{{{-0.2, -0.5}, {0, -0.45}, {-0.05, -0.2}, {-0.3, -0.2}}}}}};
  const std::vector<double> corners = scattered_numbers(2, 80);
  double size = 0.12;
  for (std::size_t i = 0; i < corners.size(); i += 2) {
    const double x = 0.75 * corners[i];
    const double y = 0.75 * corners[i + 1];
    regions.push_back({{Polygon{{{x, y}, {x + size, y + size / 3}, {x + size / 4, y + size}}}}});
    size *= 0.88;
  }
  return region_means(context, regions, Grid::with_cells({-0.5, -0.5, 0.5, 0.5}, 90));
}

Functionals framed_sample_means(const Context& context) {
  Functionals means = sample_means(context);
  Frame::around(context, means).normalise(context, means);
  return means;
}

/// Coefficients that annihilate the linear polynomials, as those of a fit do.
std::vector<double> admissible_coefficients(const Context& context, const Functionals& functionals) {
  const Index n = functionals.size();
  std::vector<double> columns = Polynomials(2, 2).apply(context, functionals);
  for (const double number : scattered_numbers(3, n)) columns.push_back(number);
  const auto end = columns.end();
  for (auto done = columns.begin(); done != end; done += n) {
    for (auto later = done + n; later != end; later += n) {
      const double share =
          std::inner_product(done, done + n, later, 0.0) / std::inner_product(done, done + n, done, 0.0);
      for (Index i = 0; i < n; ++i) later[i] -= share * done[i];
    }
  }
  return {end - n, end};
}

Functionals cell_centres(const Grid& grid) {
  std::vector<double> coordinates;
  for (Index cell = 0; cell < grid.size(); ++cell) {
    const Point centre = grid.centre(cell % grid.columns, cell / grid.columns);
    coordinates.insert(coordinates.end(), {centre.x, centre.y});
  }
  return point_values(coordinates, 2);
}

}  // namespace

Measurement check_gram(const Context& context, int order) {
  const Functionals means = framed_sample_means(context);
  const Stopwatch watch;
  const DeviceTree tree(context, means, {.keep_apart = true, .ring = ring_radius(means, order)});
  const std::vector<double> found = gram_matrix(context, tree, order).values.to_host();
  const double seconds = watch.seconds();
  return {relative_error(found, plain_gram(context, means, means, order)), seconds};
}

Measurement check_field(const Context& context) {
  const Functionals means = framed_sample_means(context);
  const Functionals places = point_values(scattered_numbers(4, 2000), 2);
  const std::vector<double> coefficients = scattered_numbers(5, means.size());
  const Stopwatch watch;
  const DeviceTree tree(context, means);
  const LargeVector<double> found = Field(context, tree, 2, coefficients).at_nodes(places);
  // The iterative solver's product on points has a kernel of its own.
  const Functionals points = point_values(scattered_numbers(9, 600), 2);
  const std::vector<double> charges = scattered_numbers(10, points.size());
  const SplineSpace space(context, {}, points, 2);
  const std::vector<double> product = make_point_operator(space)->times_block({charges})[0];
  const double seconds = watch.seconds();
  return {worse(relative_error(found, plain_field(context, means, coefficients, places)),
                relative_error(product, plain_field(context, points, charges, points))),
          seconds};
}

Measurement check_direct_sums(const Context& context) {
  const Functionals points = point_values(scattered_numbers(6, 999), 3);
  const Functionals places = point_values(scattered_numbers(7, 1503), 3);
  const std::vector<double> coefficients = scattered_numbers(8, points.size());
  const Stopwatch watch;
  const std::vector<double> gram = direct_gram(context, points, places, 2).values.to_host();
  const LargeVector<double> field = direct_field(context, points, 2, coefficients, places);
  const double seconds = watch.seconds();
  return {worse(relative_error(gram, plain_gram(context, points, places, 2)),
                relative_error(field, plain_field(context, points, coefficients, places))),
          seconds};
}

// The spline with coefficients c is the fit to the data K c + n lambda c.
Measurement check_fit(const Context& context) {
  constexpr double lambda = 1e-6;
  const Functionals means = sample_means(context);
  const std::vector<double> coefficients = admissible_coefficients(context, means);
  const std::vector<double> fitted = plain_field(context, means, coefficients, means);
  std::vector<double> data = fitted;
  for (Index i = 0; i < means.size(); ++i)
    data[i] += static_cast<double>(means.size()) * lambda * coefficients[i];
  const Grid grid = Grid::with_cells({-0.5, -0.5, 0.5, 0.5}, 25);

  const Stopwatch watch;
  const SurfaceFit fit = SurfacePlan(context, means).fit(data, {.lambda = lambda});
  const Raster raster = fit.evaluate(grid, CellMask(grid.size(), 1));
  const double seconds = watch.seconds();
  return {worse(relative_error(fit.fitted(), fitted),
                relative_error(raster.values, plain_field(context, means, coefficients, cell_centres(grid)))),
          seconds};
}

}  // namespace lamina::detail
