#include "lamina/surface/detail/errors/variance_tiles.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/cpu/algebra/lapack_qr.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/surface/detail/covariates.hpp"
#include "lamina/surface/detail/errors/chebyshev_square.hpp"
#include "lamina/thinplate/subtree.hpp"

namespace lamina {
namespace {

using detail::Bounds;
using kernels::HostMatrix;
using kernels::Transpose;

struct Place {
  double x;
  double y;
  Index node;
};

/// The map from a place in a tile to its features.
struct Tile {
  std::span<Place> places;
  /// The data that enter exactly. `columns` has their columns of `exact`, and then those of the null space.
  std::vector<Index> near;
  std::vector<Index> columns;
  std::shared_ptr<const HostMatrix> exact;
  /// The features that all other data cause at the samples of `square`; none while there are no such data.
  ChebyshevSquare square;
  HostMatrix far;
};

class TileWalk {
 public:
  TileWalk(const Variances& variances, const Functionals& targets, std::span<const double> covariates,
           int points)
      : variances_(variances),
        targets_(targets),
        covariates_(covariates),
        points_(points),
        algebra_(kernels::make_lapack_algebra(variances.space().context().threads())),
        on_lattice_(std::ranges::all_of(targets.levels, [](int level) { return level == 0; })),
        data_bounds_(variances.space().functionals().size()),
        results_(targets.nodes()) {
    const Functionals& data = variances.space().functionals();
    for_each_item(variances.space().context(), data.starts, [&](Index i) {
      for (Index j = data.starts[i]; j < data.starts[i + 1]; ++j)
        data_bounds_[i].include(data.node(j)[0], data.node(j)[1]);
    });
  }

  LargeVector<double> run(const std::shared_ptr<const HostMatrix>& unit_features) && {
    const Context& context = variances_.space().context();
    LargeVector<Place> places(targets_.nodes());
    for (Index j = 0; j < targets_.nodes(); ++j) places[j] = {targets_.node(j)[0], targets_.node(j)[1], j};
    Tile root{places, std::vector<Index>(data_bounds_.size()), std::vector<Index>(unit_features->columns),
              unit_features};
    std::iota(root.near.begin(), root.near.end(), Index{0});
    std::iota(root.columns.begin(), root.columns.end(), Index{0});
    std::vector<Tile> shares;
    descend(std::move(root), targets_.nodes() / (8 * context.threads()), &shares);
    context.parallel_for(std::ssize(shares), [&](Index i) { descend(std::move(shares[i]), 0, nullptr); });
    return std::move(results_);
  }

 private:
  /// Tiles of at most `share` places are left in `later`, if that is given.
  void descend(Tile tile, Index share, std::vector<Tile>* later) {
    const Index count = std::ssize(tile.places);
    if (later != nullptr && count <= share) return later->push_back(std::move(tile));
    const Index rank = std::ssize(tile.columns) + tile.far.columns;
    const Index samples = Index{points_} * points_;
    // A factorisation costs least for each place while the near data are a few times the samples.
    if (tile.exact->rows > 2 * rank && count > 2 * rank && rank <= 9 * samples) compress(tile);
    // A division costs about as much as 50,000 products of a near datum with a place.
    if (count <= 4 * samples || (count <= 4096 && count * std::ssize(tile.near) <= 50'000))
      return finish(tile);
    for (const std::span<Place> half : halves(tile.places)) {
      for (const std::span<Place> quarter : halves(half)) descend(narrowed(tile, quarter), share, later);
    }
  }

  static std::vector<std::span<Place>> halves(std::span<Place> places) {
    if (places.size() < 2) return {places};
    const Index first = detail::halve(places, detail::bounds_of(places));
    return {places.first(first), places.subspan(first)};
  }

  /// A square over the places, which lies within the parent's so that the parent's interpolant holds on it.
  [[nodiscard]] ChebyshevSquare square_over(std::span<Place> places, const Tile& parent) const {
    const Bounds bounds = detail::bounds_of(places);
    ChebyshevSquare square{bounds.middle(),
                           std::max({bounds.right - bounds.left, bounds.top - bounds.bottom, 1e-9}) / 2,
                           points_};
    if (parent.far.columns > 0) {
      const Point middle = parent.square.middle;
      const double play = std::max(0.0, parent.square.half_side - square.half_side);
      square.middle = {std::clamp(square.middle.x, middle.x - play, middle.x + play),
                       std::clamp(square.middle.y, middle.y - play, middle.y + play)};
    }
    return square;
  }

  [[nodiscard]] Tile narrowed(const Tile& parent, std::span<Place> places) const {
    Tile tile{.places = places, .exact = parent.exact, .square = square_over(places, parent)};
    const Point middle = tile.square.middle;
    const double reach = 3 * tile.square.half_side;
    std::vector<Index> far_data;
    std::vector<Index> far_columns;
    for (Index k = 0; k < std::ssize(parent.near); ++k) {
      const Bounds& datum = data_bounds_[parent.near[k]];
      const bool near = datum.left < middle.x + reach && datum.right > middle.x - reach &&
                        datum.bottom < middle.y + reach && datum.top > middle.y - reach;
      (near ? tile.near : far_data).push_back(parent.near[k]);
      (near ? tile.columns : far_columns).push_back(parent.columns[k]);
    }
    tile.columns.insert(tile.columns.end(), parent.columns.begin() + std::ssize(parent.near),
                        parent.columns.end());
    if (far_data.empty() && parent.far.columns == 0) return tile;

    const Functionals samples = tile.square.samples();
    tile.far = HostMatrix(parent.exact->rows, samples.size(), 0);
    add_product(parent.exact->select(far_columns).view(),
                variances_.representers().applied(far_data, samples), tile.far);
    if (parent.far.columns > 0) add_product(parent.far.view(), parent.square.weights(samples), tile.far);
    return tile;
  }

  /// Only the length of g matters, so the triangle of its QR factorisation can stand for it.
  void compress(Tile& tile) const {
    const Index kept = 2 * variances_.posterior().null_dimension();
    HostMatrix all = tile.exact->select(tile.columns);
    all.append(tile.far);
    if (all.rows - kept <= all.columns) return;
    auto small = std::make_shared<HostMatrix>(kept + all.columns, all.columns, 0);
    for (Index j = 0; j < all.columns; ++j) std::copy_n(&all(0, j), kept, &(*small)(0, j));
    kernels::triangle_of_qr(all.view().block(kept, 0, all.rows - kept, all.columns),
                            small->view().block(kept, 0, all.columns, all.columns));
    std::iota(tile.columns.begin(), tile.columns.end(), Index{0});
    tile.far = HostMatrix(small->rows, tile.far.columns);
    std::copy(small->values.end() - std::ssize(tile.far.values), small->values.end(),
              tile.far.values.begin());
    tile.exact = std::move(small);
  }

  void finish(const Tile& tile) {
    // In rows, as the trees like them.
    std::ranges::sort(tile.places, {}, &Place::node);
    std::vector<double> coordinates;
    std::vector<Index> nodes;
    for (const Place& place : tile.places) {
      coordinates.insert(coordinates.end(), {place.x, place.y});
      nodes.push_back(place.node);
    }
    Functionals together{.grid = targets_.grid};
    together.add(coordinates, std::vector<double>(nodes.size(), 1.0),
                 on_lattice_ ? 0 : Functionals::scattered);

    const HostMatrix exact = tile.exact->select(tile.columns);
    const Index near = std::ssize(tile.near);
    HostMatrix features(exact.rows, std::ssize(nodes), 0);
    add_product(exact.view().block(0, 0, exact.rows, near),
                variances_.representers().at_nodes(tile.near, together), features);
    add_product(exact.view().block(0, near, exact.rows, exact.columns - near),
                variances_.null_products(point_values(coordinates, 2),
                                         select_rows(covariates_, targets_.nodes(), nodes)),
                features);
    if (tile.far.columns > 0) add_product(tile.far.view(), tile.square.weights(together), features);
    for (Index j = 0; j < features.columns; ++j)
      results_[nodes[j]] = variances_.posterior().explained(features.column(j));
  }

  void add_product(kernels::ConstMatrixView a, const HostMatrix& b, HostMatrix& sum) const {
    if (a.columns > 0) algebra_->gemm(1, a, Transpose::no, b.view(), Transpose::no, 1, sum.view());
  }

  const Variances& variances_;
  const Functionals& targets_;
  std::span<const double> covariates_;
  int points_;
  std::shared_ptr<const kernels::DenseAlgebra> algebra_;
  bool on_lattice_;
  std::vector<Bounds> data_bounds_;
  LargeVector<double> results_;
};

}  // namespace

LargeVector<double> explained_by_tiles(const Variances& variances,
                                       const std::shared_ptr<const HostMatrix>& unit_features,
                                       const Functionals& targets, std::span<const double> covariates,
                                       int points) {
  return TileWalk(variances, targets, covariates, points).run(unit_features);
}

}  // namespace lamina
