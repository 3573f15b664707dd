#include "lamina/surface/detail/raster_strips.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "lamina/core/division.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/quadrature/window.hpp"

namespace lamina {
namespace {

constexpr Index block_side = 64;
/// A cell's share of a tree with its lists and expansions, at most.
constexpr Index bytes_per_cell = 400;

/// Some rows of a raster, with the chosen cells of each square block as one functional.
class Strip {
 public:
  Strip(const Context& context, const Grid& grid, const CellMask& cells, Index top, Index bottom)
      : context_(context), grid_(grid), cells_(cells), bottom_(bottom) {
    std::vector<Corner> all;
    for (Index row = top; row < bottom; row += block_side) {
      for (Index column = 0; column < grid.columns; column += block_side) all.push_back({column, row});
    }
    std::vector<Index> counts(all.size());
    context.parallel_for(std::ssize(all), [&](Index block) {
      Index count = 0;
      for_each_cell(all[block], [&](Index /*column*/, Index /*row*/) { ++count; });
      counts[block] = count;
    });
    for (Index block = 0; block < std::ssize(all); ++block) {
      if (counts[block] == 0) continue;
      corners_.push_back(all[block]);
      starts_.push_back(starts_.back() + counts[block]);
    }
  }

  [[nodiscard]] Functionals centres() const {
    Functionals places{.starts = starts_, .grid = grid_, .levels = std::vector<int>(corners_.size(), 0)};
    places.coordinates.resize(2 * places.nodes());
    places.weights.resize(places.nodes());
    for_each_node([&](Index node, Index column, Index row) {
      const Point centre = grid_.centre(column, row);
      places.coordinates[2 * node] = centre.x;
      places.coordinates[2 * node + 1] = centre.y;
      places.weights[node] = 1;
    });
    return places;
  }

  /// Calls use(node, column, row) on the context's threads.
  template <class Use>
  void for_each_node(const Use& use) const {
    for_each_item(context_, starts_, [&](Index block) {
      Index node = starts_[block];
      for_each_cell(corners_[block], [&](Index column, Index row) { use(node++, column, row); });
    });
  }

 private:
  struct Corner {
    Index column;
    Index row;
  };

  template <class Use>
  void for_each_cell(Corner corner, const Use& use) const {
    const Index right = std::min(grid_.columns, corner.column + block_side);
    for (Index row = corner.row; row < std::min(bottom_, corner.row + block_side); ++row) {
      const std::uint8_t* chosen = cells_.data() + row * grid_.columns;
      for (Index column = corner.column; column < right; ++column) {
        if (chosen[column] != 0) use(column, row);
      }
    }
  }

  const Context& context_;
  Grid grid_;
  const CellMask& cells_;
  Index bottom_;
  std::vector<Corner> corners_;
  std::vector<Index> starts_{0};
};

/// The first row of each strip and then the end, for ranks that go in step. Each has as many strips as the
/// one with the most cells needs, and about as many chosen cells in each.
std::vector<Index> strips_in_step(const Context& context, const Grid& grid, const CellMask& cells,
                                  Index most_cells) {
  std::vector<Index> before{0};
  for (Index row = 0; row < grid.rows; ++row) {
    const auto first = cells.begin() + row * grid.columns;
    before.push_back(before.back() + grid.columns - std::count(first, first + grid.columns, 0));
  }
  const Index wanted = before.back() / most_cells + 1;
  const auto count = static_cast<Index>(greatest_of_all(context, "the strips", static_cast<double>(wanted)));
  std::vector<Index> tops;
  tops.reserve(count + 1);
  for (Index strip = 0; strip < count; ++strip)
    tops.push_back(std::ranges::lower_bound(before, before.back() * strip / count) - before.begin());
  tops.push_back(grid.rows);
  return tops;
}

}  // namespace

void require_raster(const Context& context, const Grid& grid) {
  const std::string raster = fmt::format("a raster of {} by {} cells", grid.columns, grid.rows);
  if (grid.columns <= 0 || grid.rows <= 0 || !(grid.cell > 0)) {
    throw InputError(fmt::format("{} of size {} is impossible", raster, grid.cell));
  }
  context.require_memory(9 * static_cast<double>(grid.columns) * static_cast<double>(grid.rows), raster,
                         "use a coarser grid");
}

Raster evaluate_in_strips(const Context& context, const Frame& frame, const Grid& grid, const CellMask& cells,
                          const NodeFunction& function) {
  require_raster(context, grid);
  if (std::ssize(cells) != grid.size()) {
    throw InputError(fmt::format("the mask has {} cells, and its grid has {}", cells.size(), grid.size()));
  }
  Raster raster{grid, LargeVector<double>(grid.size())};
  context.parallel_for((grid.rows + block_side - 1) / block_side, [&](Index band) {
    const Index rows = std::min(block_side, grid.rows - band * block_side);
    std::fill_n(raster.values.begin() + band * block_side * grid.columns, rows * grid.columns,
                std::numeric_limits<double>::quiet_NaN());
  });

  const bool divided = node_ranks(context) != nullptr;
  const auto evaluate = [&](Index top, Index bottom) {
    const Strip strip(context, grid, cells, top, bottom);
    Functionals places = strip.centres();
    if (divided && frame.grid && Window::of(*frame.grid, grid)) places.grid = frame.grid;
    frame.normalise(context, places);
    const LargeVector<double> values = function(places);
    strip.for_each_node([&](Index node, Index column, Index row) {
      raster.values[row * grid.columns + column] = values[node];
    });
  };
  const Index most_cells =
      context.batch_size(Index{262'144} * std::max(4, context.threads()), bytes_per_cell);
  if (divided) {
    const std::vector<Index> tops = strips_in_step(context, grid, cells, most_cells / 2);
    for (std::size_t k = 0; k + 1 < tops.size(); ++k) evaluate(tops[k], tops[k + 1]);
    return raster;
  }

  // Ranks must agree on the strips, whatever memory each has.
  const Ranks* ranks = sharing_ranks(context);
  const Index strip_cells = ranks != nullptr ? 262'144 : most_cells;
  const Index strip_rows = std::max<Index>({1, std::min(block_side, strip_cells / grid.columns),
                                            strip_cells / grid.columns / block_side * block_side});
  for (Index top = 0; top < grid.rows; top += strip_rows) {
    const Index bottom = std::min(grid.rows, top + strip_rows);
    if (ranks == nullptr || top / strip_rows % ranks->size() == ranks->rank()) {
      evaluate(top, bottom);
    } else {
      std::fill_n(raster.values.begin() + top * grid.columns, (bottom - top) * grid.columns, 0.0);
    }
  }
  if (ranks != nullptr) ranks->sum("a raster", raster.values);
  return raster;
}

}  // namespace lamina
