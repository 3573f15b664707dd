#pragma once

#include <span>
#include <string>
#include <vector>

#include "drivers/runtime/run.hpp"
#include "lamina/core/table/table.hpp"
#include "lamina/io/model_file.hpp"

namespace lamina::cli {

/// A column to add to the table, with a value for each of its complete rows.
struct ResultColumn {
  std::string name;
  std::vector<double> values;
  /// In place of the values, for a column of text.
  std::vector<std::string> texts;
};

/// The table of --at, and its complete rows as points in a model's working coordinates.
class Places {
 public:
  static constexpr const char* file = "predictions.csv";

  /// The columns are those of --coords, or else the model's. `model` needs no fits.
  Places(Run& run, const Arguments& arguments, const io::Model& model);

  [[nodiscard]] const Functionals& points() const { return points_; }
  [[nodiscard]] const Covariates& covariates() const { return covariates_; }
  [[nodiscard]] const std::string& source() const { return table_.source(); }
  /// Each point's io::read_label() in that column; none if the table lacks it.
  [[nodiscard]] std::vector<std::string> labels(const std::string& column) const;

  /// Warns of the points that lie far outside the data of `fit`.
  void warn_if_far(Run& run, const SurfaceFit& fit) const;

  /// Writes every row of the table, followed by `results`.
  void write(Run& run, std::span<const ResultColumn> results) const;

 private:
  [[nodiscard]] std::vector<std::vector<double>> read_complete_rows(const std::vector<std::string>& names,
                                                                    Warnings& warnings);
  [[nodiscard]] std::vector<std::string> header(Run& run, std::span<const ResultColumn> results) const;
  [[nodiscard]] std::string list_rows(std::span<const Index> rows) const;

  Table table_;
  /// The row of each point.
  std::vector<Index> rows_;
  Functionals points_;
  Covariates covariates_;
};

}  // namespace lamina::cli
