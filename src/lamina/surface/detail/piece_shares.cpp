#include "lamina/surface/detail/piece_shares.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "lamina/core/error.hpp"
#include "lamina/surface/detail/states.hpp"

namespace lamina {
namespace {

/// A smaller share of a cell's ground is put down to rounding.
constexpr double least_cut = 1e-9;
/// How far the pieces of a cell may miss its amount where a projection bends them.
constexpr double most_amount_missed = 0.02;

/// A node whose cell the edge of a target crosses. Samples are positions among those of the densities.
struct CutNode {
  struct Part {
    double* share = nullptr;
    Index sample = 0;
  };
  Index sample = 0;
  std::vector<Part> parts;
};

/// The cells in which densities are needed: for each source and each piece, those of its cut nodes.
struct CutCells {
  void add(const SplineSpace& space, Index site, std::span<const Index> chosen, const Region& region) {
    if (chosen.empty()) return;
    std::vector<double> centres;
    for (const Index node : chosen) {
      const Point centre = node_centre(space, site, node);
      centres.insert(centres.end(), {centre.x, centre.y});
    }
    cells.add(centres, std::vector<double>(chosen.size(), 1.0), space.functionals().levels[site]);
    regions.push_back(&region);
  }

  void add_site(const SplineSpace& space, Index site, const Region& source, std::span<const Index> members,
                std::span<const Piece> pieces, std::vector<std::vector<NodeWeight>>& shares) {
    std::map<Index, CutNode> cut;
    for (const Index k : members) {
      for (const auto& [node, share] : shares[k]) {
        if (share > least_cut && share < 1 - least_cut && space.functionals().weights[node] > 0) cut[node];
      }
    }
    if (cut.empty()) return;
    std::vector<Index> chosen;
    for (auto& [node, entry] : cut) {
      entry.sample = cells.nodes() + std::ssize(chosen);
      chosen.push_back(node);
    }
    add(space, site, chosen, source);
    for (const Index k : members) {
      chosen.clear();
      for (auto& [node, share] : shares[k]) {
        const auto found = cut.find(node);
        if (found == cut.end()) continue;
        found->second.parts.push_back({&share, cells.nodes() + std::ssize(chosen)});
        chosen.push_back(node);
      }
      add(space, site, chosen, pieces[k].part ? *pieces[k].part : source);
    }
    for (auto& [node, entry] : cut) nodes.push_back(std::move(entry));
  }

  Functionals cells;
  std::vector<const Region*> regions;
  std::vector<CutNode> nodes;
};

/// Turns shares of area into shares of the product of the densities. A product of means is not additive, so
/// parts that do not overlap are scaled to make up the cell, together with the ground that none takes.
void weigh_cut_node(const CutNode& node, std::span<const std::vector<double>> samples) {
  std::vector<double> amounts;
  amounts.reserve(node.parts.size());
  double rest = 1;
  for (const CutNode::Part& part : node.parts) rest -= amounts.emplace_back(*part.share);
  bool apart = rest > -1e-6;
  double total = rest > least_cut ? rest : 0;
  for (const std::vector<double>& means : samples) {
    if (!(means[node.sample] > 0)) return;  // A region without people goes by area.
    double left = 1;
    for (std::size_t k = 0; k < amounts.size(); ++k) {
      const double mean = means[node.parts[k].sample];
      const double ratio = std::isnan(mean) ? 0 : mean / means[node.sample];
      amounts[k] *= ratio;
      left -= *node.parts[k].share * ratio;
    }
    apart = apart && left > -most_amount_missed && (rest > least_cut || left < most_amount_missed);
    if (rest > least_cut) total *= std::max(left, 0.0) / rest;
  }
  for (const double amount : amounts) total += amount;
  if (apart && total == 0) return;
  for (std::size_t k = 0; k < amounts.size(); ++k)
    *node.parts[k].share = std::min(apart ? amounts[k] / total : amounts[k], 1.0);
}

}  // namespace

std::vector<std::vector<NodeWeight>> piece_shares(const SurfacePlan::State& plan,
                                                  std::span<const Region> sources,
                                                  std::span<const Piece> pieces,
                                                  std::span<const GroundDensity> densities) {
  const SplineSpace& space = *plan.space;
  const std::vector<Index>& starts = space.functionals().starts;
  const std::vector<Index> rows = plan.merging.first_rows();
  std::vector<std::vector<Index>> by_site(rows.size());
  for (Index k = 0; k < std::ssize(pieces); ++k) {
    const Index site = plan.merging.sites[pieces[k].source];
    if (rows[site] == pieces[k].source && space.functionals().holds(site)) by_site[site].push_back(k);
  }
  std::vector<std::vector<NodeWeight>> shares(pieces.size());
  space.context().parallel_for(std::ssize(rows), [&](Index site) {
    std::optional<NodeDivider> divider;
    for (const Index k : by_site[site]) {
      const std::optional<Region>& part = pieces[k].part;
      if (part && !divider) divider.emplace(space, site, sources[rows[site]]);
      if (part) shares[k] = divider->shares(*part);
      for (Index node = starts[site]; node < starts[site + 1] && !part; ++node)
        shares[k].push_back({node, 1});
      shares[k].shrink_to_fit();
    }
  });
  if (densities.empty()) return shares;

  CutCells cut{.cells = {.grid = space.frame().grid}};
  for (Index site = 0; site < std::ssize(rows); ++site)
    cut.add_site(space, site, sources[rows[site]], by_site[site], pieces, shares);
  if (cut.nodes.empty()) return shares;
  std::vector<std::vector<double>> samples;
  for (const GroundDensity& density : densities) {
    samples.push_back(density(cut.cells, cut.regions));
    if (std::ssize(samples.back()) != cut.cells.nodes() ||
        std::ranges::any_of(samples.back(), [](double mean) { return mean < 0 || std::isinf(mean); }))
      throw InputError("a density is negative, infinite or lacking; give a number from 0 for each cell");
  }
  for (const CutNode& node : cut.nodes) weigh_cut_node(node, samples);
  return shares;
}

}  // namespace lamina
