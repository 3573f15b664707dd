#pragma once

#include "drivers/invert_request.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/report/invert_report.hpp"

namespace lamina::cli {

/// What `lamina invert` writes beside its summary.
[[nodiscard]] std::vector<std::string> invert_files(const InvertRequest& request);

/// Writes those, and finishes the run.
void write_inversion(Run& run, const InvertRequest& request, const report::Inversion& inversion);

}  // namespace lamina::cli
