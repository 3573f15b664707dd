#pragma once

#include <span>
#include <string>

#include "lamina/report/fit_report.hpp"
#include "lamina/surface/classifier.hpp"

namespace lamina::report {

/// A trained classifier, and what it makes of its own rows.
struct ClassResults {
  const Classes& classes;
  /// One for each of Classes::fitted().
  std::span<const SurfaceFit> fits;
  /// For each row, the class that it has, and that which it is given.
  std::span<const Index> members;
  std::span<const Index> assigned;
  /// Such as the share of the rows that are misclassified.
  Facts errors;
};

/// The page of `lamina classify`. It stays under 10 MB. Throws InputError if the sizes do not agree.
[[nodiscard]] std::string class_report(const Context& context, const FitLayout& layout,
                                       const ClassResults& results, const RunRecord& run);

}  // namespace lamina::report
