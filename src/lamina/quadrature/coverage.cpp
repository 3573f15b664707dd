#include "lamina/quadrature/coverage.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "lamina/core/error.hpp"
#include "lamina/core/host_memory.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/quadrature/cell_runs.hpp"
#include "lamina/quadrature/held.hpp"
#include "lamina/quadrature/rounding.hpp"
#include "lamina/quadrature/window.hpp"

namespace lamina {
namespace {

using detail::CellRun;

constexpr int deepest_level = 24;
constexpr double most_boundary_cells = 1e5;
/// What a whole fit holds, so that one that cannot finish is refused before it starts.
constexpr double bytes_per_node = 150;
constexpr double bytes_per_cell = 20;

/// The size of a region in cells.
struct Footprint {
  double area = 0;
  /// The length of the boundary along x plus that along y: about the number of cells that it crosses.
  double boundary = 0;
  /// How much of the area may be due to rounding.
  double doubt = 0;
  /// How often the grid's cells are halved.
  int level = 0;

  [[nodiscard]] Footprint halved() const { return {4 * area, 2 * boundary, 4 * doubt, level + 1}; }
  [[nodiscard]] double nodes() const { return area + boundary / 2 + 1; }
  [[nodiscard]] bool has_width() const { return area > 2 * doubt; }
};

bool box_holds(const Box& box, Point point) {
  return point.x >= box.left && point.x <= box.right && point.y >= box.bottom && point.y <= box.top;
}

void check_coverage_request(std::span<const Region> regions, const Grid& grid,
                            const CoverageOptions& options) {
  if (options.least_cells < 0) {
    throw InputError(fmt::format("least_cells is {}; give 0 or more", options.least_cells));
  }
  const Box box = grid.box();
  if (grid.columns < 1 || grid.rows < 1 || !std::isfinite(box.right) || !std::isfinite(box.bottom) ||
      grid.cell <= detail::rounding_error(box)) {
    throw InputError(fmt::format(
        "a grid of {} by {} cells of side {} from ({}, {}) covers nothing; make it with Grid::with_cells",
        grid.columns, grid.rows, grid.cell, grid.left, grid.top));
  }
  if (std::max(grid.columns, grid.rows) > limits::grid_side) {
    throw LimitError(fmt::format("the grid is {} by {}, and the limit is {} a side; use a coarser grid",
                                 grid.columns, grid.rows, limits::grid_side));
  }
  Index vertices = 0;
  for (const Region& region : regions) {
    for (const Polygon& part : region.parts) {
      vertices += std::ssize(part.outline);
      for (const Ring& hole : part.holes) vertices += std::ssize(hole);
    }
  }
  if (std::ssize(regions) > limits::regions || vertices > limits::vertices) {
    throw LimitError(fmt::format(
        "there are {} regions with {} vertices, and the limits are {} and {}; merge or simplify them",
        regions.size(), vertices, limits::regions, limits::vertices));
  }
}

/// The length of a ring along x plus that along y. Throws unless the ring lies within the grid.
double boundary_within(const Ring& ring, const Grid& grid, Index region) {
  const double slack = detail::snap_distance(grid);
  const Box box = grid.box();
  const Box reach{box.left - slack, box.bottom - slack, box.right + slack, box.top + slack};
  double length = 0;
  Point from = ring.empty() ? Point{} : ring.back();
  for (const Point& to : ring) {
    if (!box_holds(reach, to)) {
      throw InputError(fmt::format(
          "region {} has a vertex at ({}, {}), outside the grid; use a grid that covers every region",
          region + 1, to.x, to.y));
    }
    length += std::abs(to.x - from.x) + std::abs(to.y - from.y);
    from = to;
  }
  return length;
}

Footprint measure_region(const Region& region, const Grid& grid, Index position) {
  double length = 0;
  for (const Polygon& part : region.parts) {
    length += boundary_within(part.outline, grid, position);
    for (const Ring& hole : part.holes) length += boundary_within(hole, grid, position);
  }
  const double size = area(region);
  if (!std::isfinite(size) || size <= 0) {
    throw InputError(fmt::format("region {} has no area; repair it or leave it out", position + 1));
  }
  const double boundary = length / grid.cell;
  return {size / grid.cell / grid.cell, boundary, boundary * detail::snap_distance(grid) / grid.cell};
}

Footprint refine_footprint(Footprint footprint, const Grid& grid, int least_cells) {
  const double smallest = detail::smallest_cell(grid.box());
  while (footprint.area + footprint.doubt < least_cells) {
    const Footprint finer = footprint.halved();
    if (finer.level > deepest_level || finer.boundary > most_boundary_cells ||
        std::ldexp(grid.cell, -finer.level) < smallest) {
      break;
    }
    footprint = finer;
  }
  return footprint;
}

void require_room(const Context& context, double nodes, const Grid& grid) {
  const std::string what =
      fmt::format("a fit on about {:.0f} nodes and {} by {} cells", nodes, grid.columns, grid.rows);
  if (nodes > static_cast<double>(limits::nodes)) {
    throw LimitError(
        fmt::format("{} is past the limit of {} nodes; use a coarser grid", what, limits::nodes));
  }
  const Ranks* ranks = node_ranks(context);
  const double cells = static_cast<double>(grid.size()) / (ranks == nullptr ? 1 : ranks->size());
  context.require_memory(bytes_per_node * nodes + bytes_per_cell * cells,
                         ranks == nullptr ? what : "this rank's share of " + what,
                         "use a coarser grid, or more ranks on more nodes");
}

/// The region's runs, with fractions scaled to weights that sum to 1.
std::vector<CellRun> weighted_runs(const Region& region, const Footprint& footprint, const Grid& grid,
                                   Index position) {
  const Grid lattice = detail::halved(grid, footprint.level);
  std::vector<CellRun> runs =
      footprint.has_width() ? detail::covered_runs(region, lattice) : detail::outline_runs(region, lattice);
  double covered = 0;
  double inverted = 0;
  for (const CellRun& run : runs) {
    (run.fraction > 0 ? covered : inverted) += static_cast<double>(run.count) * std::abs(run.fraction);
  }
  // Projecting a valid polygon can leave a hairline crossing, which is no reason to refuse it.
  if (inverted >= 0.01 * covered) {
    throw InputError(
        fmt::format("region {} crosses itself or has a hole outside its outline; repair it", position + 1));
  }
  std::erase_if(runs, [](const CellRun& run) { return run.fraction <= 0; });
  for (CellRun& run : runs) run.fraction /= covered;
  runs.shrink_to_fit();  // The runs of all regions are held at once.
  return runs;
}

void write_nodes(std::span<const CellRun> runs, Index i, Functionals& means) {
  const Grid lattice = detail::halved(*means.grid, means.levels[i]);
  Index node = means.starts[i];
  for (const CellRun& run : runs) {
    for (Index column = run.column; column < run.column + run.count; ++column, ++node) {
      const Point centre = lattice.centre(column, run.row);
      means.coordinates[2 * node] = centre.x;
      means.coordinates[2 * node + 1] = centre.y;
      means.weights[node] = run.fraction;
    }
  }
}

/// Threads take stretches of regions, so that they seldom wait on one another's first touch of a page.
template <class Body>
void for_each_region(const Context& context, Index count, const Body& body) {
  const Index stretches = std::min(count, Index{16} * context.threads());
  context.parallel_for(stretches, [&](Index stretch) {
    for (Index i = count * stretch / stretches; i < count * (stretch + 1) / stretches; ++i) body(i);
  });
}

std::vector<Footprint> footprints_of(const Context& context, std::span<const Region> regions,
                                     const Grid& grid, const CoverageOptions& options) {
  check_coverage_request(regions, grid, options);
  std::vector<Footprint> footprints(regions.size());
  for_each_region(context, std::ssize(regions), [&](Index i) {
    footprints[i] = refine_footprint(measure_region(regions[i], grid, i), grid, options.least_cells);
  });
  return footprints;
}

}  // namespace

RegionShares share_regions(const Context& context, std::span<const Region> regions, const Grid& grid,
                           bool bounded) {
  // A region's entries and products cost about as much as this many nodes.
  constexpr double own_work = 100;
  const Stage stage(context, "coverage");
  std::vector<Point> middles;
  std::vector<double> work;
  double bytes = bytes_per_cell * static_cast<double>(grid.size());
  for (const Footprint& footprint : footprints_of(context, regions, grid, {})) {
    const Box box = bounding_box(regions.subspan(middles.size(), 1));
    middles.push_back({(box.left + box.right) / 2, (box.bottom + box.top) / 2});
    work.push_back(footprint.nodes() + own_work);
    bytes += bytes_per_node * footprint.nodes();
  }
  const int ranks = context.ranks()->size();
  // The dense solver has a matrix and its work beside the nodes. Bounds may add a second set of those.
  const auto n = static_cast<double>(regions.size());
  const double need = (bounded ? 3 : 1.2) * bytes + 16 * n * n + static_cast<double>(resident_bytes());
  const double most = greatest_of_all(context.divided(Division::nodes), "the memory of a map", need);
  RegionShares shares{divide_places(middles, work, ranks),
                      most < static_cast<double>(context.memory_limit())};
  if (!fills_parts(shares.owners, ranks)) shares.owners.clear();
  return shares;
}

Functionals region_means(const Context& context, std::span<const Region> regions, const Grid& grid,
                         const CoverageOptions& options) {
  const Stage stage(context, "coverage");
  const std::vector<Footprint> footprints = footprints_of(context, regions, grid, options);
  const Index count = std::ssize(regions);
  const auto holds = [&](Index i) { return !options.holds || options.holds(i); };
  double estimate = 0;
  for (Index i = 0; i < count; ++i) estimate += holds(i) ? footprints[i].nodes() : 0;
  require_room(context, estimate, grid);

  Functionals means{.starts = std::vector<Index>(count + 1), .grid = grid, .levels = std::vector<int>(count)};
  std::vector<std::vector<CellRun>> runs(count);
  for_each_region(context, count, [&](Index i) {
    if (holds(i)) runs[i] = weighted_runs(regions[i], footprints[i], grid, i);
    means.levels[i] = footprints[i].level;
    for (const CellRun& run : runs[i]) means.starts[i + 1] += run.count;
  });
  std::partial_sum(means.starts.begin(), means.starts.end(), means.starts.begin());
  if (const auto nodes = static_cast<double>(means.nodes()); nodes > estimate)
    require_room(context, nodes, grid);
  stage.report(0.5);

  means.coordinates.resize(2 * means.nodes());
  means.weights.resize(means.nodes());
  for_each_region(context, count, [&](Index i) { write_nodes(runs[i], i, means); });
  stage.report(1);
  return means;
}

Functionals region_means(std::span<const Region> regions, const Grid& grid, const CoverageOptions& options) {
  return region_means(Context(), regions, grid, options);
}

CellMask touched_cells(const Functionals& functionals) {
  if (!functionals.grid || functionals.dimension != 2) {
    throw InputError("these functionals have no grid in the plane, so they touch no cells; give them one");
  }
  return touched_cells(functionals, Window::all_of(*functionals.grid));
}

}  // namespace lamina
