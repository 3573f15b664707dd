#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "drivers/runtime/run.hpp"
#include "lamina/io/model_file.hpp"

namespace lamina::cli {

/// --at, --grid, --cell and --onto. The command declares --se itself.
[[nodiscard]] OptionGroup prediction_options();

/// Where those options ask for a model to be evaluated: predictions.csv, surface.tif, se.tif and onto.csv.
class Predictions {
 public:
  /// Checks the options, and reads no file.
  explicit Predictions(const Arguments& arguments);
  ~Predictions();
  Predictions(const Predictions&) = delete;
  Predictions& operator=(const Predictions&) = delete;

  /// For the Run: what write() writes, which may be nothing, and what read() reads.
  [[nodiscard]] std::vector<std::string> files() const;
  [[nodiscard]] std::vector<std::filesystem::path> inputs() const;

  /// Reads and checks the places. `model` needs no fits yet, so that a mistake costs no fit.
  void read(Run& run, const io::Model& model);

  /// Writes files() for the same model, now with its fits, and adds the grid, the number of places and any
  /// classes to `summary`. Returns a line for each file, for standard output.
  std::string write(Run& run, const io::Model& model, Summary& summary) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace lamina::cli
