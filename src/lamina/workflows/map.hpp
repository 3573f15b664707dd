#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lamina/geo/contours.hpp"
#include "lamina/geo/raster_source.hpp"
#include "lamina/workflows/map_input.hpp"
#include "lamina/workflows/onto.hpp"
#include "lamina/workflows/options.hpp"

namespace lamina {

struct MapData {
  RegionLayer regions;
  /// Columns to join by MapOptions::key.
  std::optional<Table> table;
  /// People per square km. Means are then over people, and counts map as a rate per person.
  std::optional<RasterSource> density;
  /// Other polygons, for averages or totals.
  std::optional<RegionLayer> onto;
};

/// An empty text is an option that is not given. docs/map.md describes each.
struct MapOptions {
  /// The columns to map.
  std::vector<std::string> values;
  /// "COL", or "COL=COL" with the regions' column first.
  std::string key;
  /// The column that names the regions.
  std::string id;
  /// Totals map as a density, by default at lambda 0 and nowhere negative.
  ValueKind kind = ValueKind::mean;
  /// The column of expected counts, to map observed over expected.
  std::string expected;
  /// Whether MapData::density holds the people in each of its cells.
  bool density_counts = false;
  GridChoice grid;
  /// The working system, or "none".
  std::string crs;
  SplineOptions spline;
  std::string onto_id;
  /// The column, such as people, that weights the regions in averages on other polygons.
  std::string onto_weights;
};

/// One column of a map on its grid. Where ranks divide the nodes, each has SurfaceFit::share_of() that.
struct MapRasters {
  /// f at the centre of each cell that a region touches.
  Raster surface;
  /// For totals, the amount in each cell.
  std::optional<Raster> counts;
  std::optional<Raster> errors;
  std::vector<double> levels;
  std::vector<Contour> contours;
  /// What only the rasters show. Each is announced as the workflow's own were.
  Warnings warnings;
};

struct MapResult {
  Context context;
  MapOptions options;
  /// The regions that were fitted, their values, and what became of the rest.
  MapInput input;
  Grid grid;
  /// A fit for each column. Region i's fitted value, in the input's units, is sizes[i] * fitted()[i].
  Model model;
  FitAccount account;
  std::optional<OntoResults> onto;
  Warnings warnings;

  /// A column's data in the units of the surface, and the name of those, such as "pop1990 per km²".
  [[nodiscard]] std::vector<double> means(Index column) const;
  [[nodiscard]] std::string units(Index column) const;
  /// These are made on demand, so that many columns on a fine grid need not fit in memory together. Every
  /// rank must make the same calls.
  [[nodiscard]] MapRasters rasters(Index column = 0) const;
};

/// Throws InputError if the options are impossible whatever the data.
void validate(const MapOptions& options);

/// Turns a value for each polygon into a smooth surface. Throws InputError.
[[nodiscard]] MapResult map(const Context& context, MapData data, const MapOptions& options);

}  // namespace lamina
