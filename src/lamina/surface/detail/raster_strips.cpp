#include "lamina/surface/detail/raster_strips.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "lamina/core/error.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/core/runs.hpp"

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

  // Ranks must agree on the strips, whatever memory each has.
  const Ranks* ranks = sharing_ranks(context);
  const Index strip_cells =
      ranks != nullptr ? 262'144
                       : context.batch_size(Index{262'144} * std::max(4, context.threads()), bytes_per_cell);
  const Index strip_rows = std::max<Index>({1, std::min(block_side, strip_cells / grid.columns),
                                            strip_cells / grid.columns / block_side * block_side});
  for (Index top = 0; top < grid.rows; top += strip_rows) {
    const Index bottom = std::min(grid.rows, top + strip_rows);
    if (ranks != nullptr && top / strip_rows % ranks->size() != ranks->rank()) {
      std::fill_n(raster.values.begin() + top * grid.columns, (bottom - top) * grid.columns, 0.0);
      continue;
    }
    const Strip strip(context, grid, cells, top, bottom);
    Functionals places = strip.centres();
    frame.normalise(context, places);
    const LargeVector<double> values = function(places);
    strip.for_each_node([&](Index node, Index column, Index row) {
      raster.values[row * grid.columns + column] = values[node];
    });
  }
  if (ranks != nullptr) ranks->sum("a raster", raster.values);
  return raster;
}

}  // namespace lamina
