#pragma once

#include "drivers/cli/shared_options.hpp"
#include "lamina/workflows/counts.hpp"

// The options of the commands that model counts on the log scale.
namespace lamina::cli {

/// `density_help` says what --density does in the command.
[[nodiscard]] OptionGroup ancillary_options(std::string density_help);
[[nodiscard]] OptionGroup likelihood_options();

[[nodiscard]] CountOptions counts_asked(const Arguments& arguments);
/// Every file that read_count_data() reads.
[[nodiscard]] std::vector<std::filesystem::path> count_paths(const Arguments& arguments);
[[nodiscard]] Ancillary read_ancillary(const Context& context, const Arguments& arguments,
                                       std::optional<RasterSource> density);
[[nodiscard]] CountData read_count_data(const Context& context, const Arguments& arguments);

}  // namespace lamina::cli
