#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "lamina/core/messages.hpp"
#include "lamina/inverse/model.hpp"
#include "lamina/io/table/inverse_tables.hpp"

// The files that describe what is measured in an inverse problem. Each reader throws InputError.
namespace lamina::io {

struct Experiment : InverseExperiment {
  /// All that was read for it.
  std::vector<std::filesystem::path> files;
};

/// From a table with the column `s`, and a column for each datum.
[[nodiscard]] Experiment read_kernel_experiment(const std::filesystem::path& path, Warnings& warnings);

/// From a TOML file that names a built-in model.
[[nodiscard]] Experiment read_model_experiment(const std::filesystem::path& path, Warnings& warnings);

/// Replaces the prior with that in a TOML file, which has the keys of a model's table `prior`.
void read_prior(const std::filesystem::path& path, Experiment& experiment, Warnings& warnings);

}  // namespace lamina::io
