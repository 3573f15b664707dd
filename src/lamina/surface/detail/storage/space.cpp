#include "lamina/surface/detail/storage/space.hpp"

#include <fmt/format.h>

#include <array>
#include <numeric>

#include "lamina/core/error.hpp"
#include "lamina/core/limits.hpp"
#include "lamina/core/runs.hpp"
#include "lamina/surface/detail/layout_checks.hpp"
#include "lamina/surface/detail/storage/arrays.hpp"
#include "lamina/surface/detail/storage/by_site.hpp"

namespace lamina::stored {
namespace {

constexpr int deepest_stored_level = 24;
/// No frame puts a node or a grid's corner this far from its centre.
constexpr double frame_reach = 0x1p48;
/// The nodes, and what evaluation builds on them.
constexpr double loaded_bytes_per_node = 150;

/// Nodes that follow one another along the rows of a lattice.
struct LatticeRuns {
  std::vector<Index> starts{0};
  std::vector<Index> columns;
  std::vector<Index> rows;
  std::vector<Index> lengths;

  /// In a frame, lattice coordinates are exact.
  void add(const Functionals& set, Index i) {
    const Grid& grid = *set.grid;
    const double spacing = std::ldexp(grid.cell, -set.levels[i]);
    const double* node = set.coordinates.data() + 2 * set.starts[i];
    const double* end = set.coordinates.data() + 2 * set.starts[i + 1];
    while (node < end) {
      const double* first = node;
      node += 2;
      while (node < end && node[1] == first[1] && node[0] == node[-2] + spacing) node += 2;
      columns.push_back(static_cast<Index>(std::floor((first[0] - grid.left) / spacing)));
      rows.push_back(static_cast<Index>(std::floor((grid.top - first[1]) / spacing)));
      lengths.push_back((node - first) / 2);
    }
  }

  /// Whether the runs of functional i lie on its lattice and hold all its nodes.
  [[nodiscard]] bool fit(const Functionals& set, Index i) const {
    if (set.levels[i] == Functionals::scattered) return starts[i] == starts[i + 1];
    Index count = 0;
    for (Index run = starts[i]; run < starts[i + 1]; ++run) {
      if (columns[run] + lengths[run] > set.grid->columns << set.levels[i] ||
          rows[run] >= set.grid->rows << set.levels[i]) {
        return false;
      }
      count += lengths[run];
    }
    return count == set.starts[i + 1] - set.starts[i];
  }

  void expand(Functionals& set, Index i) const {
    const Grid grid = *set.grid;
    const double spacing = std::ldexp(grid.cell, -set.levels[i]);
    double* coordinate = set.coordinates.data() + 2 * set.starts[i];
    for (Index run = starts[i]; run < starts[i + 1]; ++run) {
      for (Index column = columns[run]; column < columns[run] + lengths[run]; ++column) {
        *coordinate++ = grid.left + (static_cast<double>(column) + 0.5) * spacing;
        *coordinate++ = grid.top - (static_cast<double>(rows[run]) + 0.5) * spacing;
      }
    }
  }
};

void save_nodes(ArchiveWriter& archive, const Context& context, const Functionals& set) {
  LatticeRuns runs;
  std::vector<double> scattered;
  std::vector<Index> scattered_starts{0};
  for (Index i = 0; i < set.size(); ++i) {
    if (set.levels[i] == Functionals::scattered) {
      scattered.insert(scattered.end(), set.coordinates.begin() + set.starts[i] * set.dimension,
                       set.coordinates.begin() + set.starts[i + 1] * set.dimension);
    } else {
      runs.add(set, i);
    }
    runs.starts.push_back(std::ssize(runs.lengths));
    scattered_starts.push_back(std::ssize(scattered));
  }
  write_by_site<double>(archive, context, "functionals/scattered", scattered_starts, scattered,
                        set.dimension);
  if (!set.grid) return;
  std::vector<Index> all_starts = runs.starts;
  add_up(context, "the runs", all_starts);
  archive.write_integers("functionals/run_starts", all_starts);
  write_by_site<Index>(archive, context, "functionals/run_columns", runs.starts, runs.columns);
  write_by_site<Index>(archive, context, "functionals/run_rows", runs.starts, runs.rows);
  write_by_site<Index>(archive, context, "functionals/run_lengths", runs.starts, runs.lengths);
}

void load_lattice_nodes(const Context& context, const ArchiveReader& archive, Functionals& set) {
  const Index widest = limits::grid_side << deepest_stored_level;
  const Index count = archive.size("functionals/run_lengths");
  const LatticeRuns runs{.starts = starts(archive, "functionals/run_starts", count, 0),
                         .columns = integers_within(archive, "functionals/run_columns", 0, widest),
                         .rows = integers_within(archive, "functionals/run_rows", 0, widest),
                         .lengths = integers_within(archive, "functionals/run_lengths", 1, set.nodes())};
  if (runs.starts.size() != set.starts.size() || std::ssize(runs.columns) != count ||
      std::ssize(runs.rows) != count) {
    archive.refuse("its runs of nodes differ in number");
  }
  for_each_item(context, set.starts, [&](Index i) {
    if (!runs.fit(set, i))
      archive.refuse(fmt::format("the nodes of functional {} do not fit its lattice", i + 1));
    runs.expand(set, i);
  });
}

void load_scattered_nodes(const ArchiveReader& archive, Functionals& set) {
  const auto entries = [&](Index i) {
    return set.levels[i] == Functionals::scattered ? (set.starts[i + 1] - set.starts[i]) * set.dimension : 0;
  };
  Index total = 0;
  for (Index i = 0; i < set.size(); ++i) total += entries(i);
  const std::vector<double> scattered = finite_reals(archive, "functionals/scattered", total);
  if (std::ranges::any_of(scattered, [](double x) { return std::abs(x) > frame_reach; })) {
    archive.refuse("a node lies outside its frame");
  }
  auto next = scattered.begin();
  for (Index i = 0; i < set.size(); next += entries(i++)) {
    std::copy_n(next, entries(i), set.coordinates.begin() + set.starts[i] * set.dimension);
  }
}

void save_node_weights(ArchiveWriter& archive, const Context& context, const Functionals& set) {
  const LargeVector<double>& weights = set.weights;
  LargeVector<double> values;
  LargeVector<Index> repeats;
  // Pages that are reserved and never touched cost nothing.
  values.reserve(weights.size() / 4);
  repeats.reserve(weights.size() / 4);
  // Ranks that divide the nodes end a run with each functional.
  const std::vector<Index> breaks =
      node_ranks(context) == nullptr ? std::vector<Index>{0, set.nodes()} : set.starts;
  std::vector<Index> starts;
  auto first = weights.begin();
  for (const Index end : breaks) {
    while (first != weights.begin() + end) {
      const auto last =
          std::find_if(first + 1, weights.begin() + end, [&](double weight) { return weight != *first; });
      values.push_back(*first);
      repeats.push_back(last - first);
      first = last;
    }
    starts.push_back(std::ssize(values));
  }
  write_by_site<double>(archive, context, "functionals/weights", starts, values);
  write_by_site<Index>(archive, context, "functionals/weight_repeats", starts, repeats);
}

LargeVector<double> load_node_weights(const Context& context, const ArchiveReader& archive) {
  const std::vector<Index> repeats = integers_within(archive, "functionals/weight_repeats", 1, limits::nodes);
  const std::vector<double> values = finite_reals(archive, "functionals/weights", std::ssize(repeats));
  const double nodes = std::accumulate(repeats.begin(), repeats.end(), 0.0, [](double sum, Index count) {
    return sum + static_cast<double>(count);
  });
  if (nodes < 1 || nodes > static_cast<double>(limits::nodes))
    archive.refuse("its number of nodes is out of range");
  context.require_memory(loaded_bytes_per_node * nodes, fmt::format("a model on {:.0f} nodes", nodes),
                         "allow more memory");
  LargeVector<double> weights(static_cast<std::size_t>(nodes));
  auto next = weights.begin();
  for (std::size_t run = 0; run < values.size(); ++run) next = std::fill_n(next, repeats[run], values[run]);
  return weights;
}

/// No functionals yet, but their dimension and their grid in the frame.
Functionals empty_set_in(const Context& context, const ArchiveReader& archive, const Frame& frame) {
  Functionals set{.dimension = static_cast<int>(frame.centre.size()), .grid = frame.grid};
  frame.normalise(context, set);
  if (const auto& grid = set.grid) {
    int exponent = 0;
    const auto near = [&](double corner) { return std::abs(corner) <= 2 * limits::grid_side * grid->cell; };
    if (std::frexp(grid->cell, &exponent) != 0.5 || grid->cell > frame_reach ||
        grid->cell < 1 / frame_reach || !near(grid->left) || !near(grid->top)) {
      archive.refuse("its frame does not fit its grid");
    }
  }
  return set;
}

Functionals load_functionals(const Context& context, const ArchiveReader& archive, const Frame& frame) {
  Functionals set = empty_set_in(context, archive, frame);
  set.weights = load_node_weights(context, archive);
  set.starts = starts(archive, "functionals/starts", std::ssize(set.weights));
  load_levels(archive, "functionals/levels", set);
  set.coordinates.resize(set.nodes() * set.dimension);
  load_scattered_nodes(archive, set);
  if (set.grid) load_lattice_nodes(context, archive, set);
  return set;
}

}  // namespace

void load_levels(const ArchiveReader& archive, const std::string& name, Functionals& set) {
  set.levels.clear();
  for (const Index level : integers_within(archive, name, Functionals::scattered,
                                           set.grid ? deepest_stored_level : Functionals::scattered)) {
    set.levels.push_back(static_cast<int>(level));
  }
  if (std::ssize(set.levels) != set.size()) archive.refuse(name + " has the wrong size");
}

void save_frame(ArchiveWriter& archive, const Frame& frame) {
  archive.write_reals("frame/centre", frame.centre);
  archive.write_real("frame/unit", frame.unit);
  archive.write_reals("frame/scales", frame.scales);
  if (const auto& grid = frame.grid) {
    archive.write_reals("frame/grid/corner", std::array{grid->left, grid->top});
    archive.write_real("frame/grid/cell", grid->cell);
    archive.write_integer("frame/grid/columns", grid->columns);
    archive.write_integer("frame/grid/rows", grid->rows);
  }
}

Frame load_frame(const ArchiveReader& archive) {
  const Index dimension = archive.size("frame/centre");
  if (dimension < 1 || dimension > limits::dimensions) archive.refuse("its dimension is out of range");
  Frame frame{.centre = finite_reals(archive, "frame/centre", dimension),
              .unit = positive_reals(archive, "frame/unit", 1)[0],
              .scales = positive_reals(archive, "frame/scales", dimension)};
  if (!archive.has("frame/grid/cell")) return frame;
  if (frame.scales != std::vector{1.0, 1.0}) archive.refuse("its grid is not in an unscaled plane");
  const std::vector<double> corner = finite_reals(archive, "frame/grid/corner", 2);
  frame.grid = {.left = corner[0],
                .top = corner[1],
                .cell = positive_reals(archive, "frame/grid/cell", 1)[0],
                .columns = integer_within(archive, "frame/grid/columns", 1, limits::grid_side),
                .rows = integer_within(archive, "frame/grid/rows", 1, limits::grid_side)};
  return frame;
}

void save_space(ArchiveWriter& archive, const SplineSpace& space) {
  const Functionals& set = space.functionals();
  archive.write_integer("order", space.order());
  save_frame(archive, space.frame());
  archive.write_integers("functionals/starts", space.all_starts());
  archive.write_integers("functionals/levels", std::vector<Index>(set.levels.begin(), set.levels.end()));
  save_nodes(archive, space.context(), set);
  save_node_weights(archive, space.context(), set);
}

std::unique_ptr<const SplineSpace> load_space(const Context& context, const ArchiveReader& archive) {
  Frame frame = load_frame(archive);
  Functionals set = load_functionals(context, archive, frame);
  auto order = static_cast<int>(integer_within(archive, "order", 1, limits::highest_order));
  try {
    order = checked_order(set, order);
  } catch (const InputError& error) {
    archive.refuse(error.what());
  }
  return std::make_unique<SplineSpace>(context, std::move(frame), std::move(set), order);
}

}  // namespace lamina::stored
