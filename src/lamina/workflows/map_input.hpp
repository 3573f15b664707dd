#pragma once

#include <map>
#include <string>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/core/messages.hpp"
#include "lamina/geo/layer.hpp"
#include "lamina/quadrature/region.hpp"

namespace lamina {

/// Whether a region's value is its average or a count.
enum class ValueKind { mean, total };

/// The columns of a map. An empty field is an option that was not given. A column is looked for in the joined
/// table, then among the regions' attributes; `id` the other way round.
struct RegionColumns {
  std::vector<std::string> values;
  /// "COL", or "COL=COL" with the regions' column first. Either side may list columns, with commas.
  std::string key;
  std::string id;
  ValueKind kind = ValueKind::mean;
  /// Expected counts; not with ValueKind::total.
  std::string expected;
  std::string weights;
  /// A projected system, or "none".
  std::string crs;
  /// What cases are counted against, such as people. With these, a region is kept though its value or its
  /// size is missing, as NaN, or its size is 0.
  std::vector<std::string> sizes;
  std::vector<std::string> covariates;
};

struct ValueColumn {
  /// As the file spells it.
  std::string name;
  /// For each kept region, in the input's units: not divided by area or by the expected count.
  std::vector<double> observed;
};

/// Where a column comes from, for messages.
struct ColumnSource {
  std::string file;
  /// The file and line of the first negative number; empty if there is none.
  std::string negative_place;
};

struct DroppedRegion {
  std::string id;
  /// "no geometry", "no area", "no row in the table", "no value", "zero weight", "zero expected count" or
  /// "nobody lives there".
  std::string reason;
};

/// The regions that can be fitted, in input order, and what became of the rest.
struct MapInput {
  /// What messages call the regions, such as their file.
  std::string source;
  /// Valid polygons in working coordinates.
  std::vector<Region> regions;
  /// From the id column, else the key column, else the row number from 1.
  std::vector<std::string> ids;
  std::vector<ValueColumn> values;
  /// Positive; empty unless asked for.
  std::vector<double> expected;
  /// Positive: the weights column times the expected counts; empty if neither is asked for.
  std::vector<double> weights;
  /// In `area_unit`.
  std::vector<double> areas;
  /// Positive; empty until weigh_by_people() fills it.
  std::vector<double> people;
  /// "km²" where the system's unit is known, else "squared unit".
  std::string area_unit;
  /// The area of one squared working unit, in `area_unit`.
  double area_scale = 1;
  WorkingSystem system;

  std::vector<DroppedRegion> dropped;
  /// For drawing: the shape of each of `dropped`, without parts where it has none.
  std::vector<Region> dropped_regions;
  Warnings warnings;

  /// Those of RegionColumns.
  std::vector<ValueColumn> sizes;
  std::vector<ValueColumn> covariates;
  /// By the name of each ValueColumn.
  std::map<std::string, ColumnSource> sources;
};

/// Joins `table`, which may be null, to the regions, and projects and repairs them, as the stage "read".
/// Features that share a key become one region. At least one region is kept. Throws InputError.
[[nodiscard]] MapInput prepare_regions(const Context& context, RegionLayer file, const Table* table,
                                       const RegionColumns& request);

}  // namespace lamina
