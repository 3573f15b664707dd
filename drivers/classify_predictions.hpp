#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/places.hpp"

// What `classify` and `predict` make of a model that has classes.
namespace lamina::cli {

/// How many of the rows that have a label are given another class.
struct Misclassified {
  Index wrong = 0;
  Index rows = 0;

  /// Such as "9.1% (91 of 1000 rows)".
  [[nodiscard]] std::string describe() const;
  /// Adds `NAME_error` and `NAME_rows`.
  void add_to(Summary& summary, const std::string& name) const;
};

/// Adds `label`, `positive` and `classes` to the summary, and returns them as lines.
std::string summarise_classes(const io::Model& model, const Classes& classes, Summary& summary);

/// Writes predictions.csv. Returns the errors if the table has labels in the model's column.
std::optional<Misclassified> write_classes_at(Run& run, const Places& places, const io::Model& model,
                                              const Classes& classes, bool with_errors);

/// Writes surface.tif, and se.tif if asked.
void write_class_rasters(Run& run, const Grid& grid, const io::Model& model, const Classes& classes,
                         bool with_errors);

}  // namespace lamina::cli
