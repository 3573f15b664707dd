#pragma once

#include <optional>
#include <vector>

#include "drivers/cli/command.hpp"
#include "lamina/quadrature/grid.hpp"

namespace lamina::cli {

/// --cell and --grid.
[[nodiscard]] std::vector<Option> grid_options();

/// What those options ask for, checked before there is a box to cover.
class GridRequest {
 public:
  explicit GridRequest(const Arguments& arguments);

  [[nodiscard]] Grid over(const Box& box) const;

 private:
  std::optional<double> cell_;
  Index cells_;
};

}  // namespace lamina::cli
