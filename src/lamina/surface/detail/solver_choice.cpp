#include "lamina/surface/detail/solver_choice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kernels/backend.hpp"
#include "kernels/clusters.hpp"
#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/quadrature/repeats.hpp"
#include "lamina/smoothing/dense/reduction.hpp"

namespace lamina {
namespace {

/// Up to this many data, exact traces and standard errors cost at most a few seconds more than sampled ones;
/// see docs/performance.md.
constexpr Index crossover = 5000;
/// From this many, dividing the reduction saves more than its messages cost.
constexpr Index least_shared_matrix = 4000;

std::string describe_fit(const Functionals& functionals) {
  return fmt::format("a fit to {} regions or sites on {} nodes", functionals.size(), functionals.nodes());
}

/// The tree with its moments. A scattered node has a leaf to itself at worst.
double tree_bytes(const Functionals& functionals, int order) {
  const double tables =
      16.0 * kernels::table_side * kernels::table_side * (std::ranges::max(functionals.levels) + 1);
  return tables + static_cast<double>(functionals.nodes()) * (50 + 25 * order) +
         static_cast<double>(held_functionals(functionals).size()) * 1100 * order;
}

/// What a device would take over from each stage, by the rates in docs/performance.md.
double spared_core_seconds(const Context& context, const Functionals& functionals, bool iterative,
                           bool one_lambda) {
  const auto n = static_cast<double>(functionals.size());
  const double gram_and_raster = 4e-7 * static_cast<double>(functionals.nodes());
  if (iterative) return gram_and_raster + (one_lambda ? 1e-4 : 3e-4) * n;
  if (one_lambda) return gram_and_raster + 2e-11 * n * n * n;
  // The reduction to a band reads the matrix again for each panel, so a few threads use up the memory's
  // speed.
  constexpr double useful_threads = 3;
  return gram_and_raster + 6e-11 * n * n * n * std::max(1.0, context.threads() / useful_threads);
}

/// There is nothing to iterate on with no more data than terms, or no more places than the polynomials have.
bool leaves_freedom(const Functionals& functionals, int order, Index covariates) {
  const Index polynomials = order * (order + 1) / 2;
  if (functionals.size() <= polynomials + covariates) return false;
  if (covariates == 0) return true;
  const std::vector<Index> firsts = first_equal(functionals);
  Index places = 0;
  for (Index i = 0; i < functionals.size(); ++i) places += firsts[i] == i ? 1 : 0;
  return places > polynomials;
}

}  // namespace

bool needs_dense_solver(const SmoothingOptions& options, const Constraints& constraints) {
  const bool searched = !options.lambda && !options.edf;
  const bool exact = !constraints.increasing.empty() || !constraints.decreasing.empty() ||
                     constraints.linear.functionals.size() > 0 ||
                     (!constraints.empty() && constraints.tolerance == 0);
  return exact || (searched && options.criterion == Criterion::loo);
}

bool takes_iterative_solver(const Context& context, const Functionals& functionals, int order,
                            Index covariates, Solver asked) {
  const bool possible = functionals.dimension == 2 && order <= limits::highest_map_order;
  if (asked == Solver::iterative && !possible) {
    throw InputError("the iterative solver works in the plane, at orders up to 4; use the dense solver");
  }
  if (!possible || asked == Solver::dense || !leaves_freedom(functionals, order, covariates)) return false;
  return prefers_iterating(context, functionals.size(), order, asked);
}

bool prefers_iterating(const Context& context, Index size, int order, Solver asked) {
  const auto n = static_cast<double>(size);
  // Higher orders may defeat the iteration, so they keep the dense solver for as long as that is bearable.
  return asked == Solver::iterative ||
         (asked == Solver::automatic && (size > (order <= 2 ? crossover : 4 * crossover) ||
                                         8 * n * n > static_cast<double>(context.memory_limit()) / 2));
}

Context context_for(Context context, Functionals& functionals, int order, bool iterative,
                    const SurfaceOptions& options) {
  const Dividing dividing = options.dividing;
  const auto n = static_cast<double>(functionals.size());
  const Ranks* ranks = sharing_ranks(context);
  const bool may_divide = dividing != Dividing::never && ranks != nullptr && node_ranks(context) == nullptr &&
                          functionals.size() >= fewest_divided * ranks->size();
  if (may_divide && iterative) {
    const std::vector<int> owners = divide_functionals(functionals, ranks->size());
    if (fills_parts(owners, ranks->size())) {
      functionals = with_nodes_of(functionals, [&](Index i) { return owners[i] == ranks->rank(); });
      context = context.divided(Division::nodes);
    }
  }
  // Standard errors on a raster take two more such matrices.
  if (may_divide && !iterative && 24 * n * n > static_cast<double>(context.memory_limit()))
    return context.divided(Division::matrix);
  const double core_seconds =
      spared_core_seconds(context, functionals, iterative, options.only_lambda.has_value());
  Context suited =
      context.suited_to(core_seconds, describe_fit(functionals), [&](const kernels::Backend& backend) {
        // The near entries and moments, the preconditioner with the library's copies, and the vectors.
        if (iterative) return 2 * tree_bytes(functionals, order) + 4000 * n * order;
        const kernels::DenseAlgebra& algebra = backend.dense();
        const double factorisation = algebra.memory()->is_host() || options.only_lambda
                                         ? 0
                                         : diagonal_reduction_bytes(algebra, functionals.size());
        return 8 * n * n + factorisation + 1.2 * tree_bytes(functionals, order);
      });
  // Ranks that divide the nodes must all round alike, or their iterations would end apart.
  if (node_ranks(context) != nullptr)
    return on_any_rank(context, "the back ends", suited.backend().memory()->is_host()) ? context : suited;
  if (!may_divide || iterative || dividing != Dividing::if_faster || functionals.size() < least_shared_matrix)
    return suited;
  const std::vector on_device{suited.backend().dense().memory()->is_host() ? 0.0 : 1.0};
  const bool any = std::ranges::max(ranks->gather_everywhere("the back ends", on_device))[0] > 0;
  return suited.divided(any ? Division::none : Division::matrix);
}

void require_dense_memory(const Context& context, const Functionals& functionals, int order) {
  const auto n = static_cast<double>(functionals.size());
  const double tree = tree_bytes(functionals, order);
  const bool divided = context.division() == Division::matrix;
  const double matrix = divided ? 8 * n * n / context.ranks()->size() +
                                      band_reduction_bytes(functionals.size(), context.threads())
                                : 8 * n * n;
  context.require_memory(
      matrix + tree,
      (divided ? "this rank's share of " : "") + describe_fit(functionals) + " by the dense solver",
      tree > matrix ? "use a coarser grid, or more memory"
                    : "use more memory or more nodes, or in the plane the iterative solver");
}

}  // namespace lamina
