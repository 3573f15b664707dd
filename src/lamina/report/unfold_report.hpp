#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lamina/report/page.hpp"
#include "lamina/workflows/unfold.hpp"

namespace lamina::report {

/// The whole page. `facts` tell of the input and the settings.
[[nodiscard]] std::string unfold_report(const std::string& title, const Unfolding& unfolding, Facts facts,
                                        const RunRecord& run);

}  // namespace lamina::report
