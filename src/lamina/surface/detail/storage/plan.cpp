#include <fmt/format.h>

#include <array>

#include "lamina/core/limits.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/detail/storage/arrays.hpp"
#include "lamina/surface/detail/storage/space.hpp"
#include "lamina/surface/detail/storage/storage.hpp"

namespace lamina {
namespace {

/// Far above what machines differ by, and far below what a fit would show.
constexpr double fingerprint_tolerance = 1e-9;
constexpr std::array<double, limits::dimensions> wave_direction{0.7549, 0.5698, 0.4302, 0.3247};

/// The distance to the nearest even number.
double triangle_wave(double t) {
  const double half = std::abs(t) / 2;
  const double fraction = half - static_cast<double>(static_cast<Index>(half));
  return 2 * std::min(fraction, 1 - fraction);
}

Index signature_width(const Functionals& set) {
  return set.dimension + 3;
}

/// Each functional applied to 1, to the coordinates, to the squared radius and to a fine ripple. All are
/// continuous, so a sliver of a cell that only one machine finds does not matter.
std::vector<double> signatures_of(const SplineSpace& space) {
  const Functionals& set = space.functionals();
  const Index width = signature_width(set);
  std::vector<double> signatures(set.size() * width);
  for_each_item(space.context(), set.starts, [&](Index i) {
    std::array<double, limits::dimensions> moments{};
    double total = 0;
    double spread = 0;
    double ripple = 0;
    for (Index j = set.starts[i]; j < set.starts[i + 1]; ++j) {
      const double weight = set.weights[j];
      double squared = 0;
      double phase = 0;
      for (int axis = 0; axis < limits::dimensions && axis < set.dimension; ++axis) {
        const double x = set.coordinates[j * set.dimension + axis];
        moments[axis] += weight * x;
        squared += x * x;
        phase += wave_direction[axis] * x;
      }
      total += weight;
      spread += weight * squared;
      ripple += weight * triangle_wave(512 * phase);
    }
    double* row = signatures.data() + i * width;
    std::ranges::copy(std::array{total, spread, ripple / 64}, row);
    std::copy_n(moments.begin(), set.dimension, row + 3);
  });
  return signatures;
}

/// Differences count against the numbers themselves, or against `scale` if that is larger.
bool agree_to_rounding(double a, double b, double scale = 0) {
  return std::abs(a - b) <= fingerprint_tolerance * std::max({std::abs(a), std::abs(b), scale});
}

std::optional<Index> first_disagreement(std::span<const double> a, std::span<const double> b,
                                        double scale = 0) {
  for (Index i = 0; i < std::ssize(a); ++i) {
    if (!agree_to_rounding(a[i], b[i], scale)) return i;
  }
  return std::nullopt;
}

std::string grid_in_words(const std::optional<Grid>& grid) {
  if (!grid) return "points";
  return fmt::format("a grid of {} by {} cells of side {:.12g} from ({:.12g}, {:.12g})", grid->columns,
                     grid->rows, grid->cell, grid->left, grid->top);
}

bool grids_agree(const std::optional<Grid>& a, const std::optional<Grid>& b) {
  if (!a || !b) return a == b;
  const double side = a->cell * static_cast<double>(std::max(a->columns, a->rows));
  return a->columns == b->columns && a->rows == b->rows && agree_to_rounding(a->cell, b->cell) &&
         agree_to_rounding(a->left, b->left, side) && agree_to_rounding(a->top, b->top, side);
}

bool placements_agree(const Frame& a, const Frame& b) {
  for (std::size_t axis = 0; axis < a.centre.size(); ++axis) {
    if (!agree_to_rounding(a.centre[axis], b.centre[axis], a.unit * a.scales[axis])) return false;
  }
  return agree_to_rounding(a.unit, b.unit);
}

std::optional<std::string> count_difference(const ArchiveReader& archive, const SurfacePlan::State& plan) {
  struct Count {
    const char* what;
    Index stored;
    Index given;
  };
  for (const Count& count :
       {Count{"number of coordinates", archive.size("frame/centre"), plan.space->functionals().dimension},
        Count{"number of rows", archive.size("rows/sites"), std::ssize(plan.merging.sites)},
        Count{"order", archive.integer("order"), plan.space->order()},
        Count{"number of covariates", archive.integer("covariates/count"), plan.covariate_scaling.size()}}) {
    if (count.stored != count.given)
      return fmt::format("its {} is {}, not {}", count.what, count.stored, count.given);
  }
  return std::nullopt;
}

std::optional<std::string> frame_difference(const Frame& made_in, const Frame& frame) {
  if (!grids_agree(made_in.grid, frame.grid)) {
    return fmt::format("it is for {}, not {}", grid_in_words(made_in.grid), grid_in_words(frame.grid));
  }
  if (first_disagreement(made_in.scales, frame.scales)) return "the scales of the coordinates differ";
  if (!placements_agree(made_in, frame)) return "the geometry differs in its extent";
  return std::nullopt;
}

std::optional<std::string> row_difference(const ArchiveReader& archive, const SurfacePlan::State& plan) {
  const Merging& merging = plan.merging;
  if (archive.integers("rows/sites") != merging.sites)
    return "other rows repeat in its geometry or covariates";
  const auto compare = [&](const char* name, std::span<const double> given, double scale) {
    return first_disagreement(stored::finite_reals(archive, name, std::ssize(given)), given, scale);
  };
  const auto site_name = [&](Index site) { return merging.name(merging.first_rows()[site]); };
  const Functionals& set = plan.space->functionals();
  if (const auto entry = compare("signatures", signatures_of(*plan.space), 1)) {
    return fmt::format("the geometry{} differs, first at {}", set.grid ? " or the density" : "",
                       site_name(*entry / signature_width(set)));
  }
  if (const auto row = compare("rows/weights", merging.weights, 0)) {
    return fmt::format("the weights differ, first at {}", merging.name(*row));
  }
  if (const auto entry = compare("covariates/scaled", plan.covariates, 1)) {
    return fmt::format("covariate {} differs, first at {}", *entry / set.size() + 1,
                       site_name(*entry % set.size()));
  }
  return std::nullopt;
}

}  // namespace

void save_plan(ArchiveWriter& archive, const SurfacePlan::State& plan) {
  const SplineSpace& space = *plan.space;
  const Index sites = space.functionals().size();
  archive.write_integer("order", space.order());
  stored::save_frame(archive, space.frame());
  archive.write_reals("signatures", signatures_of(space), signature_width(space.functionals()));
  archive.write_integers("rows/sites", plan.merging.sites);
  archive.write_reals("rows/weights", plan.merging.weights);
  archive.write_integer("covariates/count", plan.covariate_scaling.size());
  archive.write_reals("covariates/scaled", plan.covariates, sites);

  const SmoothingProblem problem = plan.problem();
  archive.write_reals("problem/null_space", problem.null_space, sites);
  archive.write_reals("problem/weights", problem.weights);
  plan.smoother.dense().save(archive);
}

std::optional<std::string> plan_difference(const ArchiveReader& archive, const SurfacePlan::State& plan) {
  if (auto difference = count_difference(archive, plan)) return difference;
  if (auto difference = frame_difference(stored::load_frame(archive), plan.space->frame())) return difference;
  return row_difference(archive, plan);
}

// T and W come from the file, since their last bits can decide the order of rows and the signs of reflectors.
void load_factorisation(const ArchiveReader& archive, SurfacePlan::State& plan) {
  const SplineSpace& space = *plan.space;
  const Index sites = space.functionals().size();
  const Index terms = space.polynomials().size() + plan.covariate_scaling.size();
  SmoothingProblem problem{.null_space = stored::finite_reals(archive, "problem/null_space", sites * terms),
                           .weights = stored::positive_reals(archive, "problem/weights", sites),
                           .lambda_unit = space.lambda_unit()};
  plan.smoother.adopt(DenseSmoother(space.context(), std::move(problem), archive));
}

}  // namespace lamina
