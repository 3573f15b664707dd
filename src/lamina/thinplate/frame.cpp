#include "lamina/thinplate/frame.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/runs.hpp"

namespace lamina {
namespace {

/// The middle of a lattice often lies at a half, where the last bit must not decide.
double corner_near(double cells) {
  return std::floor(cells + 0.501);
}

}  // namespace

std::pair<double, double> axis_range(const Context& context, const Functionals& functionals, int axis) {
  std::vector<double> lows(functionals.size());
  std::vector<double> highs(functionals.size());
  for_each_item(context, functionals.starts, [&](Index i) {
    double low = std::numeric_limits<double>::infinity();
    double high = -low;
    for (Index j = functionals.starts[i]; j < functionals.starts[i + 1]; ++j) {
      low = std::min(low, functionals.node(j)[axis]);
      high = std::max(high, functionals.node(j)[axis]);
    }
    lows[i] = low;
    highs[i] = high;
  });
  return {least_of_all(context, "the least coordinate", std::ranges::min(lows)),
          greatest_of_all(context, "the greatest coordinate", std::ranges::max(highs))};
}

Frame Frame::around(const Context& context, const Functionals& functionals, std::vector<double> scales) {
  if (scales.empty()) {
    scales.assign(functionals.dimension, 1.0);
  } else if (functionals.grid || std::ssize(scales) != functionals.dimension ||
             !std::ranges::all_of(scales, [](double scale) { return scale > 0 && std::isfinite(scale); })) {
    throw InputError(
        "scales must be positive, one for each coordinate, and cannot go with regions on a grid");
  }
  Frame frame{.centre = std::vector<double>(functionals.dimension),
              .grid = functionals.grid,
              .scales = std::move(scales)};
  double extent = 0;
  for (int axis = 0; axis < functionals.dimension && functionals.size() > 0; ++axis) {
    const auto [low, high] = axis_range(context, functionals, axis);
    frame.centre[axis] = low / 2 + high / 2;
    extent = std::max(extent, (high - low) / frame.scales[axis]);
  }
  if (extent > 0) frame.unit = extent;
  if (const auto& grid = frame.grid) {
    frame.centre[0] = grid->left + corner_near((frame.centre[0] - grid->left) / grid->cell) * grid->cell;
    frame.centre[1] = grid->top - corner_near((grid->top - frame.centre[1]) / grid->cell) * grid->cell;
    frame.unit = grid->cell * std::exp2(std::ceil(std::log2(frame.unit / grid->cell) - 1e-9));
  }
  return frame;
}

std::vector<double> Frame::restored(std::span<const double> place) const {
  std::vector<double> working = centre;
  for (std::size_t axis = 0; axis < place.size(); ++axis) working[axis] += place[axis] * unit * scales[axis];
  return working;
}

Functionals Frame::normalised(const Context& context, Functionals functionals) const {
  functionals.validate();
  normalise(context, functionals);
  return functionals;
}

void Frame::normalise(const Context& context, Functionals& functionals) const {
  const int dimension = functionals.dimension;
  if (dimension != std::ssize(centre)) {
    throw InputError(
        fmt::format("the fit has {} coordinates, and these places have {}", centre.size(), dimension));
  }
  if (!grid || functionals.grid != grid) std::ranges::fill(functionals.levels, Functionals::scattered);
  functionals.grid = grid;
  if (grid) {
    const double cell = grid->cell / unit;
    functionals.grid->left = std::round((grid->left - centre[0]) / grid->cell) * cell;
    functionals.grid->top = std::round((grid->top - centre[1]) / grid->cell) * cell;
    functionals.grid->cell = cell;
  }
  for_each_item(context, functionals.starts, [&](Index i) {
    double* node = functionals.coordinates.data() + functionals.starts[i] * dimension;
    const double* end = functionals.coordinates.data() + functionals.starts[i + 1] * dimension;
    if (functionals.levels[i] == Functionals::scattered) {
      for (; node < end; node += dimension) {
        for (int axis = 0; axis < dimension; ++axis)
          node[axis] = (node[axis] - centre[axis]) / (unit * scales[axis]);
      }
      return;
    }
    const Grid scaled = *functionals.grid;
    const double steps = std::ldexp(1 / grid->cell, functionals.levels[i]);
    const double spacing = std::ldexp(scaled.cell, -functionals.levels[i]);
    const auto middle = [&](double offset) {
      return (static_cast<double>(static_cast<Index>(offset * steps)) + 0.5) * spacing;
    };
    for (; node < end; node += 2) {
      node[0] = scaled.left + middle(node[0] - grid->left);
      node[1] = scaled.top - middle(grid->top - node[1]);
    }
  });
}

}  // namespace lamina
