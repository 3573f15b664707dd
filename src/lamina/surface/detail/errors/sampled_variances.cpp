#include "lamina/surface/detail/errors/sampled_variances.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

#include "lamina/quadrature/held.hpp"
#include "lamina/smoothing/iterative/vector_sums.hpp"
#include "lamina/surface/detail/covariates.hpp"
#include "lamina/surface/detail/iterative_smoother.hpp"

namespace lamina {
namespace {

/// Past this many neighbours a target takes a solve.
constexpr Index most_local_members = 1500;

void sort_distinct(std::vector<Index>& members) {
  std::ranges::sort(members);
  members.erase(std::ranges::unique(members).begin(), members.end());
}

/// Some nodes of the targets as one functional, which keeps their lattice.
Functionals chosen_nodes(const Functionals& targets, std::span<const Index> nodes) {
  std::vector<double> coordinates;
  for (const Index node : nodes) std::ranges::copy(targets.node(node), std::back_inserter(coordinates));
  Functionals chosen{.grid = targets.grid};
  chosen.add(coordinates, std::vector<double>(nodes.size(), 1), targets.levels.front());
  return chosen;
}

/// The weights on the data, of least weighted norm, that reproduce the null space as a target does.
std::vector<double> reproducing_weights(const NullSpace& null_space, std::vector<double> on_null_space) {
  null_space.solve_transposed(on_null_space);
  on_null_space.resize(null_space.size());
  return null_space.from_rotated(std::move(on_null_space));
}

}  // namespace

SampledVariances::SampledVariances(const SplineSpace& space, SmoothingProblem problem, double lambda)
    : space_(&space),
      problem_(std::move(problem)),
      lambda_(lambda),
      shift_(lambda * static_cast<double>(size()) / space.lambda_unit()),
      boxes_(functional_boxes(space.context(), space.functionals())),
      anchors_(anchor_rows(problem_.null_space, size())),
      neighbourhoods_(boxes_, Index{15} * std::max(space.order(), 2)),
      representers_(space),
      gram_(make_gram_operator(space)) {
  if (lambda > 0)
    draws_ = std::make_unique<PosteriorDraws>(space.context(), sparse_factor(), problem_.weights, shift_);
}

// This V stands in for K, so it takes more neighbours than a preconditioner needs.
SparseFactor SampledVariances::sparse_factor() const {
  std::vector<double> centres;
  for (const Box& box : boxes_)
    centres.insert(centres.end(), {(box.left + box.right) / 2, (box.bottom + box.top) / 2});
  std::vector<Index> rows(size());
  std::iota(rows.begin(), rows.end(), Index{0});
  return factor_on_rows(*space_, *gram_, rows, problem_.null_space, point_values(centres, 2),
                        20 * std::max(space_->order(), 2) - 10);
}

/// The members of some local problems. Where ranks divide the nodes, this one fetches them.
class SampledVariances::Neighbours {
 public:
  Neighbours(const SampledVariances& whole, std::span<const std::vector<Index>> sets) : whole_(whole) {
    const SplineSpace& space = *whole.space_;
    if (node_ranks(space.context()) == nullptr) return;
    std::vector<Index> members;
    for (const std::vector<Index>& set : sets) members.insert(members.end(), set.begin(), set.end());
    Functionals nodes = fetch_nodes(space.context(), space.functionals(), std::move(members));
    if (nodes.nodes() == 0) return;
    space_.emplace(space.context().alone(), space.frame(), std::move(nodes), space.order());
    representers_.emplace(*space_);
    gram_ = make_gram_operator(*space_);
  }

  [[nodiscard]] const Representers& representers() const {
    return space_ ? *representers_ : whole_.representers_;
  }

  /// Without its targets.
  [[nodiscard]] LocalProblem problem(const std::vector<Index>& members) const {
    std::vector<std::pair<Index, Index>> pairs;
    for (std::size_t i = 0; i < members.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) pairs.emplace_back(members[i], members[j]);
    }
    return {.members = members,
            .gram = (space_ ? gram_ : whole_.gram_)->entries(pairs),
            .null_space = select_rows(whole_.problem_.null_space, whole_.size(), members)};
  }

 private:
  const SampledVariances& whole_;
  std::optional<SplineSpace> space_;
  std::optional<Representers> representers_;
  std::unique_ptr<const GramOperator> gram_;
};

std::vector<Index> SampledVariances::completed(std::vector<Index> members) const {
  // Neighbours on a line cannot predict a target off it. With the anchors they can.
  if (!fixes_null_space(select_rows(problem_.null_space, size(), members), std::ssize(members)))
    members.insert(members.end(), anchors_.begin(), anchors_.end());
  sort_distinct(members);
  return members;
}

LargeVector<double> SampledVariances::at_nodes(const Functionals& targets) const {
  const Context& context = space_->context();
  const std::vector<Neighbourhoods::Tile> tiles = neighbourhoods_.tiles(node_boxes(targets));
  std::vector<std::vector<Index>> members(tiles.size());
  context.parallel_for(std::ssize(tiles),
                       [&](Index k) { members[k] = completed(neighbourhoods_.around(tiles[k].box)); });
  const Neighbours near(*this, members);
  LargeVector<double> variances(targets.nodes());
  context.parallel_for(std::ssize(tiles), [&](Index k) {
    const std::vector<Index>& nodes = tiles[k].targets;
    const Functionals chosen = chosen_nodes(targets, nodes);
    LocalProblem local = near.problem(members[k]);
    local.target_null_space = space_->polynomials().apply(context, nodes_as_points(chosen));
    local.products = near.representers().at_nodes(local.members, chosen);
    local.self_products.assign(nodes.size(), representers_.self_product(chosen.levels[0]));
    const std::vector<double> found = local_variances(local, draws_.get());
    for (std::size_t j = 0; j < nodes.size(); ++j) variances[nodes[j]] = found[j];
  });
  return variances;
}

std::vector<Index> SampledVariances::around_nodes(const Functionals& target) const {
  std::vector<Index> members;
  for (const Neighbourhoods::Tile& tile : neighbourhoods_.tiles(node_boxes(target)))
    std::ranges::copy(neighbourhoods_.around(tile.box), std::back_inserter(members));
  sort_distinct(members);
  return members;
}

std::vector<double> SampledVariances::of(const FunctionalSums& targets) const {
  constexpr double unsolved = -1;
  const Context& context = space_->context();
  const std::vector<Neighbourhoods::Tile> tiles = neighbourhoods_.tiles(functional_boxes(targets.joined()));
  std::vector<double> variances(targets.size(), unsolved);
  std::vector<std::vector<Index>> members(tiles.size());
  context.parallel_for(std::ssize(tiles), [&](Index k) {
    std::vector<Index> found = tiles[k].wide ? around_nodes(targets.joined().select(tiles[k].targets))
                                             : neighbourhoods_.around(tiles[k].box);
    if (std::ssize(found) <= most_local_members) members[k] = completed(std::move(found));
  });
  const Neighbours near(*this, members);
  context.parallel_for(std::ssize(tiles), [&](Index k) {
    if (members[k].empty()) return;
    const Neighbourhoods::Tile& tile = tiles[k];
    const FunctionalSums chosen = targets.select(tile.targets);
    LocalProblem local = near.problem(members[k]);
    local.target_null_space = space_->polynomials().apply(context, chosen.joined());
    local.products = chosen.summed(near.representers().applied(local.members, chosen.parts()));
    local.self_products = chosen.self_products(*space_, representers_);
    const std::vector<double> found = local_variances(local, draws_.get());
    for (std::size_t j = 0; j < found.size(); ++j) variances[tile.targets[j]] = found[j];
  });

  std::vector<Index> widest;
  for (Index i = 0; i < targets.size(); ++i) {
    if (variances[i] == unsolved) widest.push_back(i);
  }
  if (!on_any_rank(context, "the widest targets", !widest.empty())) return variances;
  const std::vector<double> solved = by_solves(targets.select(widest));
  for (std::size_t j = 0; j < widest.size(); ++j) variances[widest[j]] = solved[j];
  return variances;
}

IterativeSystem SampledVariances::make_system() const {
  return {space_->context(), problem_, sparse_factor(), gram_->products()};
}

// The error of a plain estimate, less what the contrasts of the data explain of that error.
double SampledVariances::by_a_solve(IterativeSystem& system, const FunctionalSums& target) const {
  const std::vector<double> plain = reproducing_weights(
      system.null_space(), space_->polynomials().apply(space_->context(), target.joined()));
  const kernels::HostMatrix products = target.summed(representers_.applied(target.parts()));
  std::vector<double> left = gram_->times(plain);
  for (Index i = 0; i < size(); ++i)
    left[i] = products(i, 0) - left[i] - shift_ * plain[i] / problem_.weights[i];
  const double explained = scalar_product(plain, products.column(0)) + scalar_product(plain, left) +
                           scalar_product(system.solve(left, lambda_).representer_coefficients, left);
  return std::max(0.0, target.self_products(*space_, representers_)[0] - explained);
}

std::vector<double> SampledVariances::by_solves(const FunctionalSums& targets) const {
  const Context& context = space_->context();
  IterativeSystem system = make_system();
  const Ranks* ranks = node_ranks(context);
  const std::vector<double> counts =
      from_all(context, "the solves", std::vector{static_cast<double>(targets.size())});
  std::vector<double> variances;
  for (int rank = 0; rank < std::ssize(counts); ++rank) {
    const bool mine = ranks == nullptr || ranks->rank() == rank;
    for (Index j = 0; j < static_cast<Index>(counts[rank]); ++j) {
      const Functionals own = mine ? targets.select(std::span(&j, 1)).parts() : Functionals();
      std::vector<double> message;
      for (Index part = 0; part < own.size(); ++part) append_functional(message, part, own, part);
      message = from_all(context, "a wide target", std::move(message));
      Functionals parts{.grid = space_->functionals().grid};
      for (const SentFunctional& part : read_functionals({&message, 1}))
        parts.add(part.coordinates, part.weights, part.level);
      const std::vector<Index> starts{0, parts.size()};
      const double variance = by_a_solve(system, {std::move(parts), starts});
      if (mine) variances.push_back(variance);
    }
  }
  return variances;
}

std::vector<double> SampledVariances::leverages() const {
  return draws_ ? draws_->leverages() : std::vector<double>(size(), 1.0);
}

}  // namespace lamina
