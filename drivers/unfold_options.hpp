#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/cli/command.hpp"
#include "lamina/io/section_input.hpp"
#include "lamina/stereology/unfold.hpp"

namespace lamina::cli {

struct UnfoldSettings {
  io::SectionRequest request;
  UnfoldOptions options;
  SmoothingOptions smoothing;
  /// No samples, no bands.
  BootstrapOptions bootstrap;
  /// The area or the length that was examined.
  std::optional<double> extent;
};

[[nodiscard]] std::vector<OptionGroup> unfold_options();

/// Refuses options that conflict, before any file is read.
[[nodiscard]] UnfoldSettings read_unfold_settings(const Arguments& arguments);

/// As --measure and --method spell them.
[[nodiscard]] std::string measure_name(io::SectionMeasure measure);
[[nodiscard]] std::string method_name(UnfoldMethod method);

}  // namespace lamina::cli
