#pragma once

#include <optional>

#include "lamina/core/context.hpp"
#include "lamina/quadrature/functionals.hpp"

// Where ranks divide the nodes, each has a raster only on a window of the grid, with NaN in the cells that
// are not its own. Windows may overlap, and a cell on a border may belong to several ranks. The functions
// that take a context are collective there; in any other, a rank's part is the whole raster.
namespace lamina {

/// A rectangle of a grid's cells.
struct Window {
  Grid whole;
  Index left = 0;
  Index top = 0;
  Index columns = 0;
  Index rows = 0;

  [[nodiscard]] static Window all_of(const Grid& whole) { return {whole, 0, 0, whole.columns, whole.rows}; }
  /// Nothing unless the cells of `part` are cells of `whole`.
  [[nodiscard]] static std::optional<Window> of(const Grid& whole, const Grid& part);
  /// Around the nodes of functionals whose grid is `whole`, in the same or in other coordinates.
  [[nodiscard]] static Window around(const Grid& whole, const Functionals& functionals);
  /// One of `parts` bands of rows, with at least one row.
  [[nodiscard]] static Window band(const Grid& whole, int part, int parts);

  /// Around both.
  [[nodiscard]] Window joined(const Window& other) const;
  [[nodiscard]] Grid grid() const;
  /// The position in the window of the cell that holds node j, or -1 if that is beyond it.
  [[nodiscard]] Index cell_of_node(const Functionals& functionals, Index j) const;
};

/// The cells of the window that hold a node.
[[nodiscard]] CellMask touched_cells(const Functionals& functionals, const Window& window);

/// Adds to each of this rank's cells what the others have there.
void add_overlaps(const Context& context, const Grid& whole, Raster& part);

/// On rank 0, some whole rows of the raster; the others get no values.
[[nodiscard]] Raster gather_rows(const Context& context, const Grid& whole, const Raster& part, Index top,
                                 Index rows);

/// Every k-th cell of every k-th row, with the least k that leaves at most `longest_side` along a side. The
/// centres of its grid are those of the cells taken.
[[nodiscard]] Raster thinned(const Raster& raster, Index longest_side);

/// A raster on rank 0 to draw pictures and contours from: a thinned one that keeps the least and the greatest
/// value. Nothing where the nodes are not divided, as the part then serves.
[[nodiscard]] std::optional<Raster> overview_of(const Context& context, const Grid& whole,
                                                const Raster& part);

}  // namespace lamina
