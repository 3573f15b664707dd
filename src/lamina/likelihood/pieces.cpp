#include "lamina/likelihood/pieces.hpp"

#include <cmath>

#include "lamina/surface/detail/piece_shares.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {

std::vector<PieceNodes> nodes_of_pieces(const SurfacePlan::State& plan, std::span<const Region> sources,
                                        std::span<const Piece> pieces,
                                        std::span<const GroundDensity> densities) {
  const SplineSpace& space = *plan.space;
  const Functionals& cells = space.functionals();
  const std::vector<Index> rows = plan.merging.first_rows();
  std::vector<std::vector<NodeWeight>> shares = piece_shares(plan, sources, pieces, densities);
  std::vector<PieceNodes> found;
  std::vector<const Piece*> given;
  std::vector<std::vector<Index>> by_site(rows.size());
  for (const Piece& piece : pieces) {
    const Index site = plan.merging.sites[piece.source];
    if (rows[site] != piece.source) continue;
    by_site[site].push_back(std::ssize(found));
    found.push_back({site, piece.target, std::move(shares[&piece - pieces.data()])});
    given.push_back(&piece);
  }
  space.context().parallel_for(std::ssize(rows), [&](Index site) {
    const Region& source = sources[rows[site]];
    const Index first = cells.starts[site];
    std::vector<double> taken(cells.starts[site + 1] - first);
    double covered = 0;
    for (const Index k : by_site[site]) {
      const std::optional<Region>& part = given[k]->part;
      for (const auto& [node, share] : found[k].shares) taken[node - first] += share;
      found[k].area = part ? area(*part) / area(source) : 1;
      covered += found[k].area;
    }
    if (std::abs(covered - 1) > sliver) return;
    // Pieces that overlap can have the right area too, but then some node is far from whole.
    double astray = 0;
    for (Index j = 0; j < std::ssize(taken); ++j) astray += cells.weights[first + j] * std::abs(taken[j] - 1);
    if (astray > 1000 * sliver) return;
    for (const Index k : by_site[site]) {
      for (auto& [node, share] : found[k].shares) share /= taken[node - first] > 0 ? taken[node - first] : 1;
      for (Index j = 0; j < std::ssize(taken); ++j) {
        if (taken[j] == 0) found[k].shares.push_back({first + j, found[k].area / covered});
      }
    }
  });
  return found;
}

}  // namespace lamina
