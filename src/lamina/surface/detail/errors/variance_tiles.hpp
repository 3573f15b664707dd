#pragma once

#include <memory>
#include <span>

#include "lamina/surface/detail/errors/variances.hpp"

namespace lamina {

/// Posterior::explained at many nodes in the plane, without a solve for each.
///
/// The features of a place are linear in the representers there. Over a tile, those of the data that are more
/// than a tile's side away are smooth, so their share of the features is interpolated from `points` by
/// `points` samples; the other data enter exactly. Tiles are halved, each handing its interpolant to its
/// halves, until few data are near. The features then span few dimensions, and a QR factorisation cuts them
/// from n rows to that many.
[[nodiscard]] LargeVector<double> explained_by_tiles(
    const Variances& variances, const std::shared_ptr<const kernels::HostMatrix>& unit_features,
    const Functionals& targets, std::span<const double> covariates, int points);

}  // namespace lamina
