#pragma once

#include <string>
#include <vector>

#include "lamina/core/context.hpp"

namespace lamina {

/// One computation on a back end, compared with plain sums on the host.
struct SelfCheck {
  std::string name;
  /// The largest error over the largest value; for the eigensolve, in units of n epsilon. NaN if it threw.
  double error = 0;
  double limit = 0;
  /// The wall-clock time of the back end's part.
  double seconds = 0;
  /// The message of what it threw, if it did.
  std::string exception;

  [[nodiscard]] bool passed() const { return error <= limit; }
};

/// Checks the context's back end on small problems, in about a second. What a check throws goes into its
/// result, and the others still run.
[[nodiscard]] std::vector<SelfCheck> self_test(const Context& context);

struct BackendTest {
  enum class Verdict { passed, failed, skipped };

  Verdict verdict = Verdict::skipped;
  /// The device, or why no check ran.
  std::string detail;
  std::vector<SelfCheck> checks;
};

/// Starts a back end and checks it. One that is not built or has no device is skipped; one that cannot start
/// for another reason has failed. 0 threads takes the default.
[[nodiscard]] BackendTest self_test(const kernels::BackendMaker& maker, int threads = 0);

}  // namespace lamina
