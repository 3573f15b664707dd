#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/context.hpp"
#include "lamina/core/messages.hpp"
#include "lamina/core/table/table.hpp"
#include "lamina/geo/projection.hpp"

namespace lamina {

/// The columns of a fit to points. An empty field is an option that was not given.
struct PointRequest {
  /// From 1 to limits::dimensions.
  std::vector<std::string> coordinates;
  std::vector<std::string> values;
  std::vector<std::string> covariates;
  std::string weights;
  std::string id;
  /// Whether the first two coordinates are longitude and latitude, in degrees on WGS 84.
  bool lonlat = false;
  /// A projected system: the one that degrees go into, or else the one that the first two coordinates are in.
  std::string crs;
  /// A column of class labels, which are text.
  std::string label;
  /// The system that the first two coordinates are in, of degrees or projected; not with `lonlat`.
  std::string source_crs;
};

struct NumberColumns {
  /// As the file spells them.
  std::vector<std::string> names;
  /// For each name, a number for each kept row.
  std::vector<std::vector<double>> columns;
};

struct DroppedRow {
  std::string id;
  /// "no coordinate", "no value", "no label", "no covariate", "no weight" or "zero weight".
  std::string reason;
};

/// The rows that can be fitted, in input order, and what became of the rest.
struct PointInput {
  /// What messages call the table.
  std::string source;
  /// The names of the coordinates, as the file spells them.
  std::vector<std::string> coordinates;
  /// Working coordinates: a number for each name, row after row.
  std::vector<double> sites;
  /// From the id column, else the row's number from 1.
  std::vector<std::string> ids;
  /// What messages call each row: its entry in the id column, else its place, such as "line 12".
  std::vector<std::string> names;
  NumberColumns values;
  NumberColumns covariates;
  /// Positive; empty unless asked for.
  std::vector<double> weights;
  WorkingSystem system;
  /// If asked for: the label column as the file spells it; its distinct labels, numbers first and by value,
  /// then text by its bytes; and each row's position among those.
  std::string label_column;
  std::vector<std::string> labels;
  std::vector<Index> members;

  std::vector<DroppedRow> dropped;
  Warnings warnings;

  [[nodiscard]] Index rows() const { return std::ssize(ids); }
  [[nodiscard]] int dimension() const { return static_cast<int>(coordinates.size()); }
};

/// A cell as a label: trimmed, empty if it is missing, and a number in its shortest form, so that 1.0 is 1.
[[nodiscard]] std::string read_label(std::string_view cell);

/// Throws InputError if the request is impossible whatever the table holds.
void validate(const PointRequest& request);

/// Picks the rows and projects them, as the stage "read". At least one row is kept. Throws InputError.
[[nodiscard]] PointInput prepare_points(const Context& context, const Table& table,
                                        const PointRequest& request);

}  // namespace lamina
