#include "lamina/quadrature/window.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/core/division.hpp"

namespace lamina {
namespace {

/// The cells that two windows share, which may be none.
Window shared_by(const Window& a, const Window& b) {
  const Index left = std::max(a.left, b.left);
  const Index top = std::max(a.top, b.top);
  return {a.whole, left, top, std::max<Index>(0, std::min(a.left + a.columns, b.left + b.columns) - left),
          std::max<Index>(0, std::min(a.top + a.rows, b.top + b.rows) - top)};
}

/// Calls `use` with the position in `outer` of each cell of `inner`, row by row.
template <class Use>
void for_each_inner_cell(const Window& outer, const Window& inner, const Use& use) {
  for (Index row = 0; row < inner.rows; ++row) {
    const Index first = (inner.top - outer.top + row) * outer.columns + inner.left - outer.left;
    for (Index column = 0; column < inner.columns; ++column) use(first + column);
  }
}

/// A message of a window's place and size, and then its values.
std::vector<double> message_of(const Window& window) {
  return {static_cast<double>(window.left), static_cast<double>(window.top),
          static_cast<double>(window.columns), static_cast<double>(window.rows)};
}
std::vector<double> message_of(const Window& outer, const Window& inner, std::span<const double> values) {
  std::vector<double> message = message_of(inner);
  message.reserve(message.size() + inner.columns * inner.rows);
  for_each_inner_cell(outer, inner, [&](Index cell) { message.push_back(values[cell]); });
  return message;
}
Window window_in(const Grid& whole, std::span<const double> message) {
  const auto number = [&](int k) { return static_cast<Index>(message[k]); };
  return {whole, number(0), number(1), number(2), number(3)};
}
constexpr Index heading_size = 4;

/// On rank 0, the `wanted` cells from the ranks' values on their `own` windows.
Raster assembled(const Ranks& ranks, const Window& wanted, const Window& own,
                 std::span<const double> values) {
  const auto parts = ranks.gather("a part of a raster", message_of(own, shared_by(own, wanted), values));
  Raster raster{wanted.grid(), LargeVector<double>(parts.empty() ? 0 : wanted.columns * wanted.rows, NAN)};
  for (const std::vector<double>& part : parts) {
    auto value = part.begin() + heading_size;
    for_each_inner_cell(wanted, window_in(wanted.whole, part), [&](Index cell) {
      if (std::isnan(raster.values[cell])) raster.values[cell] = *value;
      ++value;
    });
  }
  return raster;
}

/// With `ranks`, of their parts, and on rank 0 alone.
Raster thinned_parts(const Ranks* ranks, const Grid& whole, const Raster& part, Index longest_side) {
  const Index stride = (std::max(whole.columns, whole.rows) - 1) / std::max<Index>(longest_side, 1) + 1;
  const Index first_column = (whole.columns - 1) % stride / 2;
  const Index first_row = (whole.rows - 1) % stride / 2;
  // How many of the cells that are taken lie before a column or a row.
  const auto before = [&](Index cell, Index first) { return (cell - first + stride - 1) / stride; };
  const double cell = whole.cell * static_cast<double>(stride);
  const Point first = whole.centre(first_column, first_row);
  const Grid coarse{first.x - cell / 2, first.y + cell / 2, cell, before(whole.columns, first_column),
                    before(whole.rows, first_row)};
  const Window own = ranks == nullptr ? Window::all_of(whole) : Window::of(whole, part.grid).value();
  Window taken{coarse, before(own.left, first_column), before(own.top, first_row)};
  taken.columns = before(own.left + own.columns, first_column) - taken.left;
  taken.rows = before(own.top + own.rows, first_row) - taken.top;
  LargeVector<double> values;
  values.reserve(taken.columns * taken.rows);
  for (Index row = taken.top; row < taken.top + taken.rows; ++row) {
    for (Index column = taken.left; column < taken.left + taken.columns; ++column) {
      const double value =
          part.at(first_column + column * stride - own.left, first_row + row * stride - own.top);
      values.push_back(std::isfinite(value) ? value : NAN);
    }
  }
  if (ranks == nullptr) return {coarse, std::move(values)};
  return assembled(*ranks, Window::all_of(coarse), taken, values);
}

}  // namespace

std::optional<Window> Window::of(const Grid& whole, const Grid& part) {
  if (part.cell != whole.cell) return std::nullopt;
  const Window window{whole, std::llround((part.left - whole.left) / whole.cell),
                      std::llround((whole.top - part.top) / whole.cell), part.columns, part.rows};
  const bool within = shared_by(window, all_of(whole)).grid() == part;
  return within ? std::optional(window) : std::nullopt;
}

Window Window::around(const Grid& whole, const Functionals& functionals) {
  std::array<Index, 2> low{whole.columns, whole.rows};
  std::array<Index, 2> high{0, 0};
  for (Index j = 0; j < functionals.nodes(); ++j) {
    const Index cell = cell_of(*functionals.grid, functionals.node(j)[0], functionals.node(j)[1]);
    low = {std::min(low[0], cell % whole.columns), std::min(low[1], cell / whole.columns)};
    high = {std::max(high[0], cell % whole.columns), std::max(high[1], cell / whole.columns)};
  }
  return {whole, low[0], low[1], high[0] - low[0] + 1, high[1] - low[1] + 1};
}

Window Window::band(const Grid& whole, int part, int parts) {
  const Index first = whole.rows * part / parts;
  return {whole, 0, first, whole.columns, std::max<Index>(1, whole.rows * (part + 1) / parts - first)};
}

Window Window::joined(const Window& other) const {
  Window both{whole, std::min(left, other.left), std::min(top, other.top)};
  both.columns = std::max(left + columns, other.left + other.columns) - both.left;
  both.rows = std::max(top + rows, other.top + other.rows) - both.top;
  return both;
}

Grid Window::grid() const {
  return {whole.left + static_cast<double>(left) * whole.cell,
          whole.top - static_cast<double>(top) * whole.cell, whole.cell, columns, rows};
}

Index Window::cell_of_node(const Functionals& functionals, Index j) const {
  const Index cell = cell_of(*functionals.grid, functionals.node(j)[0], functionals.node(j)[1]);
  if (columns == whole.columns && rows == whole.rows) return cell;
  const Index column = cell % whole.columns - left;
  const Index row = cell / whole.columns - top;
  return column >= 0 && column < columns && row >= 0 && row < rows ? row * columns + column : -1;
}

CellMask touched_cells(const Functionals& functionals, const Window& window) {
  const Box box = functionals.grid->box();
  CellMask mask(window.columns * window.rows, 0);
  for (Index j = 0; j < functionals.nodes(); ++j) {
    const double x = functionals.node(j)[0];
    const double y = functionals.node(j)[1];
    if (!(x >= box.left && x <= box.right && y >= box.bottom && y <= box.top)) continue;
    if (const Index cell = window.cell_of_node(functionals, j); cell >= 0) mask[cell] = 1;
  }
  return mask;
}

void add_overlaps(const Context& context, const Grid& whole, Raster& part) {
  const Ranks* ranks = node_ranks(context);
  if (ranks == nullptr) return;
  const Window own = Window::of(whole, part.grid).value();
  std::vector<std::vector<double>> messages = ranks->gather_everywhere("the windows", message_of(own));
  for (int rank = 0; rank < ranks->size(); ++rank) {
    const Window other = rank == ranks->rank() ? Window{whole} : window_in(whole, messages[rank]);
    messages[rank] = message_of(own, shared_by(own, other), part.values);
  }
  for (const std::vector<double>& message : ranks->exchange("overlapping cells", std::move(messages))) {
    auto value = message.begin() + heading_size;
    for_each_inner_cell(own, window_in(whole, message), [&](Index cell) {
      if (!std::isnan(*value)) part.values[cell] += *value;
      ++value;
    });
  }
}

Raster gather_rows(const Context& context, const Grid& whole, const Raster& part, Index top, Index rows) {
  return assembled(*context.ranks(), {whole, 0, top, whole.columns, rows},
                   Window::of(whole, part.grid).value(), part.values);
}

Raster thinned(const Raster& raster, Index longest_side) {
  return thinned_parts(nullptr, raster.grid, raster, longest_side);
}

std::optional<Raster> overview_of(const Context& context, const Grid& whole, const Raster& part) {
  if (node_ranks(context) == nullptr) return std::nullopt;
  constexpr Index longest_side = 1500;
  Raster overview = thinned_parts(context.ranks(), whole, part, longest_side);
  for (const double sign : {-1.0, 1.0}) {
    const auto size = [sign](double value) { return std::isnan(value) ? -HUGE_VAL : sign * value; };
    const Index cell = std::ranges::max_element(part.values, {}, size) - part.values.begin();
    const Point place = part.grid.centre(cell % part.grid.columns, cell / part.grid.columns);
    const auto all = context.ranks()->gather("the extremes", std::array{part.values[cell], place.x, place.y});
    if (all.empty()) continue;
    const std::vector<double> extreme =
        std::ranges::max(all, {}, [&](const auto& found) { return size(found[0]); });
    overview.values[cell_of(overview.grid, extreme[1], extreme[2])] = extreme[0];
  }
  return overview;
}

}  // namespace lamina
