#include "lamina/thinplate/direct.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/backend.hpp"
#include "kernels/kernel.hpp"
#include "lamina/thinplate/green.hpp"

namespace lamina {
namespace {

/// For each node, with most_lanes spare ones after them; none for nodes without a size.
std::vector<double> node_radii(const Functionals& functionals, double ring) {
  std::vector<double> radii(ring > 0 ? functionals.nodes() + kernels::most_lanes : 0, ring);
  for (Index i = 0; i < functionals.size() && ring > 0; ++i) {
    std::fill(radii.begin() + functionals.starts[i], radii.begin() + functionals.starts[i + 1],
              std::ldexp(ring, -std::max(functionals.levels[i], 0)));
  }
  return radii;
}

/// A row for each node of `targets`, and a column for each range in `starts` of the nodes of `sources`.
kernels::DeviceMatrix sums_at_nodes(const Context& context, const Functionals& targets,
                                    const Functionals& sources, std::span<const Index> starts,
                                    std::span<const double> charges, int order) {
  const int dimension = targets.dimension;
  const Index rows = targets.nodes();
  std::vector<double> by_axis(dimension * rows + kernels::most_lanes);
  for (Index j = 0; j < rows; ++j) {
    for (int axis = 0; axis < dimension; ++axis) by_axis[axis * rows + j] = targets.node(j)[axis];
  }
  const kernels::MemoryHandle memory = context.backend().memory();
  const kernels::Mirror<double> places(memory, by_axis);
  const kernels::Mirror<Index> ranges(memory, starts);
  const kernels::Mirror<double> nodes(memory, sources.coordinates);
  const kernels::Mirror<double> node_charges(memory, charges);
  const double ring = std::max(ring_radius(targets, order), ring_radius(sources, order));
  const std::vector<double> target_radii = node_radii(targets, ring);
  const std::vector<double> source_radii = node_radii(sources, ring);
  const kernels::Mirror<double> place_rings(memory, target_radii);
  const kernels::Mirror<double> node_rings(memory, source_radii);
  kernels::DeviceMatrix sums(memory, rows, std::ssize(starts) - 1);
  const kernels::DirectSums kernel{
      .dimension = dimension,
      .squares = (2 * order - dimension) / 2,
      .scale = green_constant(dimension, order),
      .rows = rows,
      .places = places.data(),
      .starts = ranges.data(),
      .nodes = nodes.data(),
      .charges = node_charges.data(),
      .sums = sums.values.data(),
      .grain = std::max<Index>(4, 512 * sums.columns / std::max<Index>(1, starts.back() - starts.front())),
      .place_rings = place_rings.data(),
      .node_rings = ring > 0 ? node_rings.data() : nullptr};
  context.backend().launch({kernel}, (rows + kernel.block - 1) / kernel.block * sums.columns);
  return sums;
}

}  // namespace

double ring_radius(const Functionals& functionals, int order) {
  return order == 1 && functionals.grid ? kernels::ring_per_side * functionals.grid->cell : 0;
}

bool are_points(const Functionals& functionals) {
  return functionals.nodes() == functionals.size() &&
         std::ranges::all_of(functionals.weights, [](double weight) { return weight == 1; });
}

kernels::DeviceMatrix direct_gram(const Context& context, const Functionals& rows, const Functionals& columns,
                                  int order) {
  if (are_points(rows)) return sums_at_nodes(context, rows, columns, columns.starts, columns.weights, order);
  kernels::DeviceMatrix gram(context.backend().memory(), rows.size(), columns.size());
  const Index batch = std::max<Index>(1, context.batch_size(4'000'000, sizeof(double)) / rows.nodes());
  for (Index first = 0; first < columns.size(); first += batch) {
    const Index count = std::min(batch, columns.size() - first);
    const std::vector<double> sums =
        sums_at_nodes(context, rows, columns, std::span(columns.starts).subspan(first, count + 1),
                      columns.weights, order)
            .values.to_host();
    std::vector<double> entries(rows.size() * count);
    context.parallel_for(count, [&](Index column) {
      const double* values = sums.data() + column * rows.nodes();
      for (Index i = 0; i < rows.size(); ++i) {
        entries[i + column * rows.size()] = std::transform_reduce(
            values + rows.starts[i], values + rows.starts[i + 1], rows.weights.begin() + rows.starts[i], 0.0);
      }
    });
    gram.values.upload(entries, first * rows.size());
  }
  return gram;
}

LargeVector<double> direct_field(const Context& context, const Functionals& sources, int order,
                                 std::span<const double> coefficients, const Functionals& targets) {
  std::vector<double> charges(sources.nodes());
  for (Index i = 0; i < sources.size(); ++i) {
    for (Index j = sources.starts[i]; j < sources.starts[i + 1]; ++j)
      charges[j] = coefficients[i] * sources.weights[j];
  }
  LargeVector<double> values(targets.nodes());
  sums_at_nodes(context, targets, sources, std::vector<Index>{0, sources.nodes()}, charges, order)
      .values.download(values);
  return values;
}

}  // namespace lamina
