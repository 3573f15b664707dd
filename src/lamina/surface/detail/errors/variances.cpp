#include "lamina/surface/detail/errors/variances.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/core/ranks.hpp"
#include "lamina/surface/detail/covariates.hpp"
#include "lamina/surface/detail/errors/variance_tiles.hpp"

namespace lamina {
namespace {

using kernels::HostMatrix;

constexpr Index solves_at_once = 1024;

/// Ranks that divide the matrix each keep some of the rows of g, and only the first has y. What they explain
/// then adds up.
HostMatrix features_of_units(const Context& context, const Posterior& posterior, Index n) {
  const Index m = posterior.null_dimension();
  const bool divided = context.division() == Division::matrix;
  const Index rank = divided ? context.ranks()->rank() : 0;
  const Index size = divided ? context.ranks()->size() : 1;
  const Index top = 2 * m + (n - m) * rank / size;
  const Index rows = 2 * m + (n - m) * (rank + 1) / size - top;
  context.require_memory(12 * static_cast<double>(n * rows), "a raster of standard errors",
                         "ask for them at fewer places");
  HostMatrix features(2 * m + rows, n + m);
  for (Index first = 0; first < n + m; first += solves_at_once) {
    const Index count = std::min(solves_at_once, n + m - first);
    HostMatrix gram(n, count, 0);
    HostMatrix null_space(m, count, 0);
    for (Index j = 0; j < count; ++j) (first + j < n ? gram(first + j, j) : null_space(first + j - n, j)) = 1;
    const HostMatrix all = posterior.features(gram, null_space);
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < 2 * m; ++i) features(i, first + j) = rank == 0 ? all(i, j) : 0;
      std::ranges::copy(all.column(j).subspan(top, rows), features.column(first + j).begin() + 2 * m);
    }
  }
  return features;
}

}  // namespace

Variances::Variances(const SplineSpace& space, Posterior posterior)
    : space_(&space), representers_(space), posterior_(std::move(posterior)) {}

HostMatrix Variances::null_products(const Functionals& targets, std::span<const double> covariates) const {
  std::vector<double> columns = space_->polynomials().apply(space_->context(), targets);
  columns.insert(columns.end(), covariates.begin(), covariates.end());
  HostMatrix products(posterior_.null_dimension(), targets.size(), 0);
  for (Index term = 0; term * targets.size() < std::ssize(columns); ++term) {
    for (Index j = 0; j < targets.size(); ++j) products(term, j) = columns[j + term * targets.size()];
  }
  return products;
}

std::vector<double> Variances::of(const FunctionalSums& targets, std::span<const double> covariates) const {
  std::vector<double> variances;
  const Index at_once = space_->context().batch_size(solves_at_once, 8 * space_->functionals().size() + 8192);
  for (Index first = 0; first < targets.size(); first += at_once) {
    std::vector<Index> chosen(std::min(at_once, targets.size() - first));
    std::iota(chosen.begin(), chosen.end(), first);
    const FunctionalSums batch = targets.select(chosen);
    const HostMatrix features =
        posterior_.features(batch.summed(representers_.applied(batch.parts())),
                            null_products(batch.joined(), select_rows(covariates, targets.size(), chosen)));
    const std::vector<double> prior = batch.self_products(*space_, representers_);
    for (Index j = 0; j < batch.size(); ++j) {
      variances.push_back(std::max(0.0, prior[j] - posterior_.explained(features.column(j))));
    }
  }
  return variances;
}

LargeVector<double> Variances::at_nodes(const Functionals& targets,
                                        std::span<const double> covariates) const {
  const Index n = space_->functionals().size();
  // Setting up the tiles costs as much as a few times n solves.
  if (targets.dimension == 2 && targets.nodes() > std::max(4 * n, 4 * solves_at_once)) {
    if (!unit_features_) {
      unit_features_ = std::make_shared<HostMatrix>(features_of_units(space_->context(), posterior_, n));
    }
    for (const int points : {8, 14}) {
      LargeVector<double> variances = explained_by_tiles(*this, unit_features_, targets, covariates, points);
      if (space_->context().division() == Division::matrix)
        space_->context().ranks()->sum("the tiles", variances);
      const double prior = representers_.self_product(0);
      for (double& variance : variances) variance = std::max(0.0, prior - variance);
      if (agree_with_solves(variances, targets, covariates)) return variances;
    }
  }
  const std::vector<double> exact = of(nodes_as_points(targets), covariates);
  return {exact.begin(), exact.end()};
}

// Errors count most where the variance is least, so each stretch of the nodes gives that one and its first.
bool Variances::agree_with_solves(std::span<const double> variances, const Functionals& targets,
                                  std::span<const double> covariates) const {
  constexpr Index stretches = 128;
  std::vector<Index> chosen;
  std::vector<double> coordinates;
  for (Index stretch = 0; stretch < stretches; ++stretch) {
    const auto begin = variances.begin() + targets.nodes() * stretch / stretches;
    const auto end = variances.begin() + targets.nodes() * (stretch + 1) / stretches;
    for (const auto place : {begin, std::min_element(begin, end)}) {
      chosen.push_back(place - variances.begin());
      std::ranges::copy(targets.node(chosen.back()), std::back_inserter(coordinates));
    }
  }
  const std::vector<double> exact =
      of(point_values(coordinates, 2), select_rows(covariates, targets.nodes(), chosen));
  const double floor = 0.01 * std::sqrt(std::ranges::max(variances));
  for (Index k = 0; k < std::ssize(chosen); ++k) {
    const double deviation = std::sqrt(exact[k]);
    // A tenth of the tolerance here leaves room for the nodes that are not checked.
    if (!(std::abs(std::sqrt(variances[chosen[k]]) - deviation) <=
          tile_tolerance / 10 * std::max(deviation, floor))) {
      return false;
    }
  }
  return true;
}

}  // namespace lamina
