#pragma once

#include <filesystem>

#include "lamina/io/projection.hpp"
#include "lamina/surface/surface_plan.hpp"
#include "lamina/workflows/model.hpp"

// model.h5 and plan files; docs/formats.md has their layout.
namespace lamina::io {

using lamina::Model;
using lamina::StoredPlan;

/// Throws OutputError. Ranks that divide the nodes must all call it, and only the first reads the path.
void write_model(const std::filesystem::path& path, const Model& model);
/// Throws an InputError that names the file if it is truncated, damaged, foreign, a plan, or of a newer
/// format.
[[nodiscard]] Model read_model(const Context& context, const std::filesystem::path& path);

/// Model::command alone. Throws as read_model() does.
[[nodiscard]] std::string model_command(const std::filesystem::path& path);

/// Reads the plan at `path` if there is one, and otherwise makes it and stores it there, whole or not at all.
/// Throws InputError as read_model does, or if the stored plan is for other functionals or options.
[[nodiscard]] StoredPlan load_or_make_plan(const Context& context, const std::filesystem::path& path,
                                           Functionals functionals, SurfaceOptions options);

}  // namespace lamina::io
