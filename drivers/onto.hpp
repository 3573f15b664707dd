#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "drivers/cli/command.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/io/model_file.hpp"

namespace lamina::cli {

/// --onto, --onto-id and --onto-layer.
[[nodiscard]] OptionGroup onto_options();

/// The polygons of --onto. Without that option there are none, and nothing is read or written.
class Onto {
 public:
  /// For the files of the Run; the option's value belongs among its inputs.
  static constexpr const char* file = "onto.csv";

  /// Reads the polygons into `system`. Make it before the fit, so that a bad file is refused early.
  Onto(Run& run, const Arguments& arguments, const WorkingSystem& system);

  /// Writes onto.csv. A map's model needs `kind`, `regions` and `sizes`, and `people` if it is `by_people`.
  /// Points must lie in the plane.
  void write(Run& run, const io::Model& model, bool with_errors) const;

 private:
  std::string source_;
  std::vector<std::string> ids_;
  std::vector<Region> targets_;
};

}  // namespace lamina::cli
