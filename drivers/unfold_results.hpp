#pragma once

#include <string>
#include <vector>

#include "drivers/runtime/run.hpp"
#include "drivers/unfold_options.hpp"
#include "lamina/report/unfold_report.hpp"

namespace lamina::cli {

[[nodiscard]] std::vector<std::string> unfold_files();

/// Writes those files and the summary, which ends the run.
void write_unfolding(Run& run, const UnfoldSettings& settings, const io::SectionInput& input,
                     const report::Unfolding& unfolding);

}  // namespace lamina::cli
