#include "lamina/thinplate/spline_space.hpp"

#include <cmath>
#include <numeric>

#include "lamina/core/runs.hpp"
#include "lamina/thinplate/gram.hpp"

namespace lamina {

SplineSpace::SplineSpace(const Context& context, Frame frame, Functionals functionals, int order)
    : context_(context),
      frame_(std::move(frame)),
      functionals_(std::move(functionals)),
      order_(order),
      polynomials_(functionals_.dimension, order),
      tree_(context, functionals_, {.keep_apart = true}) {}

kernels::DeviceMatrix SplineSpace::gram() const {
  return gram_matrix(context_, tree_, order_);
}

double SplineSpace::lambda_unit() const {
  return std::pow(frame_.unit, 2 * order_ - functionals_.dimension);
}

Spline::Spline(const SplineSpace& space, std::span<const double> representer_coefficients,
               std::span<const double> polynomial_coefficients)
    : space_(&space),
      field_(space.context(), space.tree_, space.order(), representer_coefficients),
      polynomial_coefficients_(polynomial_coefficients.begin(), polynomial_coefficients.end()) {}

LargeVector<double> Spline::at_nodes(const Functionals& targets) const {
  LargeVector<double> values = field_.at_nodes(targets);
  space_->polynomials().add_values(space_->context(), targets, polynomial_coefficients_, values);
  return values;
}

std::vector<double> Spline::apply(const Functionals& targets) const {
  const LargeVector<double> values = at_nodes(targets);
  std::vector<double> sums(targets.size());
  for_each_item(space_->context(), targets.starts, [&](Index i) {
    sums[i] =
        std::transform_reduce(values.begin() + targets.starts[i], values.begin() + targets.starts[i + 1],
                              targets.weights.begin() + targets.starts[i], 0.0);
  });
  return sums;
}

}  // namespace lamina
