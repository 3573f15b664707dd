#include "lamina/thinplate/device_tree.hpp"

#include <cmath>

#include "kernels/backend.hpp"

namespace lamina {
namespace {

kernels::Series make_series(int degree) {
  kernels::Series series{};
  // The n-th derivative of (1 + v)^k log(1 + v) is (1 + v)^(k-n) (power[n] log(1 + v) + logarithm[n]).
  double power = 1;
  double logarithm = 0;
  for (int n = 0; n < std::ssize(series.logarithm); ++n) {
    if (n <= degree) series.power[n] = power;
    series.logarithm[n] = logarithm;
    logarithm = (degree - n) * logarithm + power;
    power *= degree - n;
  }
  long double factorial = 1;
  for (int n = 0; n < kernels::expansion_terms; factorial *= ++n) {
    series.inverse_factorial[n] = static_cast<double>(1 / factorial);
  }
  return series;
}

std::vector<double> make_lattice_tables(int degree, const ClusterTree& tree) {
  constexpr Index reach = kernels::table_reach;
  constexpr Index side = kernels::table_side;
  std::vector<double> tables(tree.levels * side * side);
  for (int level = 0; level < tree.levels; ++level) {
    double* middle = tables.data() + (level * side + reach) * side + reach;
    const double spacing = std::ldexp(tree.cell, -level);
    if (degree == 0) *middle = std::log(kernels::ring_per_side * spacing);
    for (Index row = 0; row <= reach; ++row) {
      for (Index column = row == 0 ? 1 : 0; column <= reach; ++column) {
        const double squared = spacing * spacing * static_cast<double>(row * row + column * column);
        double value = std::log(squared) / 2;
        for (int k = 0; k < degree; ++k) value *= squared;
        middle[row * side + column] = middle[row * side - column] = value;
        middle[-row * side + column] = middle[-row * side - column] = value;
      }
    }
  }
  return tables;
}

}  // namespace

GreenTables::GreenTables(const Context& context, int order, const ClusterTree& tree)
    : degree_(order - 1),
      series_(context.backend().memory(), std::vector{make_series(degree_)}),
      lattices_(context.backend().memory(), make_lattice_tables(degree_, tree)) {}

DeviceTree::DeviceTree(const Context& context, const Functionals& functionals, const TreeOptions& options)
    : context_(context), host_(context, functionals, options) {
  const kernels::MemoryHandle memory = context.backend().memory();
  clusters_ = {memory, host_.clusters};
  patches_ = {memory, host_.patches};
  x_ = {memory, host_.x};
  y_ = {memory, host_.y};
  weights_ = {memory, host_.weights};
  patch_weights_ = {memory, host_.patch_weights};
  roots_ = {memory, host_.roots};
  leaves_ = {memory, host_.leaves};
  parents_ = {memory, host_.parents};
  owners_ = {memory, host_.owners};
}

kernels::TreeView DeviceTree::view() const {
  return {clusters_.data(),      x_.data(), y_.data(), weights_.data(), patches_.data(),
          patch_weights_.data(), host_.ring};
}

void DeviceTree::find_moments(const GreenTables& tables, kernels::ConstMatrixView charges,
                              kernels::MatrixView moments) const {
  kernels::TreeView nodes = view();
  nodes.charges = charges.data;
  const kernels::Batch batch{std::ssize(host_.leaves), charges.stride, moments.stride};
  context_.backend().launch(
      {kernels::LeafMoments{tables.degree(), tables.series(), nodes, leaves(), moments.data, batch}},
      batch.items * charges.columns);
  depths().merge_up(context_.backend(), tables, moments);
}

void DeviceTree::find_values(const GreenTables& tables, kernels::MatrixView locals,
                             kernels::MatrixView values) const {
  depths().shift_down(context_.backend(), tables, locals);
  const kernels::Batch batch{std::ssize(host_.leaves), locals.stride, values.stride};
  context_.backend().launch({kernels::LeafValues{tables.degree(), tables.series(), view(), leaves(),
                                                 locals.data, values.data, batch}},
                            batch.items * locals.columns);
}

void TreeDepths::merge_up(const kernels::Backend& backend, const GreenTables& tables,
                          kernels::MatrixView moments) const {
  for (Index depth = std::ssize(starts) - 2; depth >= 0; --depth) {
    const kernels::Batch batch{.items = starts[depth + 1] - starts[depth], .to = moments.stride};
    backend.launch({kernels::MergeMoments{tables.degree(), tables.series(), clusters, parents + starts[depth],
                                          moments.data, batch}},
                   batch.items * moments.columns);
  }
}

void TreeDepths::shift_down(const kernels::Backend& backend, const GreenTables& tables,
                            kernels::MatrixView locals) const {
  for (Index depth = 0; depth + 1 < std::ssize(starts); ++depth) {
    const kernels::Batch batch{.items = starts[depth + 1] - starts[depth], .to = locals.stride};
    backend.launch({kernels::ShiftLocals{tables.degree(), tables.series(), clusters, parents + starts[depth],
                                         locals.data, batch}},
                   batch.items * locals.columns);
  }
}

}  // namespace lamina
