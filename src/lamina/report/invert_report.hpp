#pragma once

#include <string>
#include <vector>

#include "lamina/report/page.hpp"
#include "lamina/workflows/invert.hpp"

namespace lamina::report {

/// The page of `lamina invert`. `facts` are about the data and the settings.
[[nodiscard]] std::string invert_report(const std::string& title, const Inversion& inversion, Facts facts,
                                        const RunRecord& run);

}  // namespace lamina::report
