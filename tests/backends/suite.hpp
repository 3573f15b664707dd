#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <map>
#include <ostream>
#include <string>
#include <vector>

#include "kernels/backends.hpp"
#include "lamina/core/context.hpp"

// A feature joins the suite with one case, in any file of this folder:
//
//   TEST_P(OnBackend, FeatureAgreesWithTheCpu) {
//     expect_as_on_cpu(1e-9, [](const Context& on) { return Results{{"values", feature(on)}}; });
//   }
//
// or by comparing what context() gives with tests/reference.
namespace lamina::kernels {

inline std::ostream& operator<<(std::ostream& stream, const BackendMaker& maker) {
  return stream << maker.name;
}

}  // namespace lamina::kernels

namespace lamina::testing {

/// Arrays of numbers, by what a failure calls them.
using Results = std::map<std::string, std::vector<double>>;

/// Runs a case on each back end, and skips it, with the reason, on those that cannot be used.
class OnBackend : public ::testing::TestWithParam<kernels::BackendMaker> {
 protected:
  void SetUp() override;

  [[nodiscard]] const Context& context() const { return context_; }

  /// Runs `work` here and on the cpu back end. Each array must agree to `tolerance` of its largest value.
  void expect_as_on_cpu(double tolerance, const std::function<Results(const Context&)>& work) const;

 private:
  Context context_;
};

}  // namespace lamina::testing
