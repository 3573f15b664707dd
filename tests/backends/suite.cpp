#include "tests/backends/suite.hpp"

#include "kernels/cpu/cpu_backend.hpp"
#include "lamina/core/error.hpp"
#include "tests/support/numbers.hpp"
#ifdef LAMINA_HAVE_STAND_IN
#include "tests/cuda/stand_in.hpp"
#endif

namespace lamina::testing {
namespace {

kernels::BackendMaker cpu_with(const std::string& name, kernels::Vectors vectors) {
  return {"cpu_" + name, false, [=](int threads) {
            if (vectors > kernels::best_vectors()) throw BackendError("this processor lacks " + name);
            return kernels::make_cpu_backend(threads, vectors);
          }};
}

std::vector<kernels::BackendMaker> every_backend() {
  std::vector<kernels::BackendMaker> makers{cpu_with("baseline", kernels::Vectors::baseline),
                                            cpu_with("avx2", kernels::Vectors::avx2),
                                            cpu_with("avx512", kernels::Vectors::avx512)};
  for (const kernels::BackendMaker& maker : kernels::backend_makers()) {
    if (maker.name != "cpu") makers.push_back(maker);
  }
  makers.push_back({"stand_in"});
#ifdef LAMINA_HAVE_STAND_IN
  makers.back().make = [](int /*threads*/) { return make_stand_in_backend(); };
#endif
  return makers;
}

}  // namespace

void OnBackend::SetUp() {
  constexpr int threads = 2;
  const kernels::BackendMaker& maker = GetParam();
  if (!maker.make) GTEST_SKIP() << maker.name << " is not built";
  try {
    context_ = Context({.threads = threads}, maker.make(threads));
  } catch (const BackendError& error) {
    GTEST_SKIP() << maker.name << " cannot be used here: " << error.what();
  }
}

void OnBackend::expect_as_on_cpu(double tolerance, const std::function<Results(const Context&)>& work) const {
  const Results found = work(context_);
  const Results expected = work(Context({.backend = BackendKind::cpu, .threads = context_.threads()}));
  EXPECT_EQ(found.size(), expected.size());
  for (const auto& [name, values] : expected) {
    EXPECT_LT(relative_difference(found.at(name), values), tolerance) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(Each, OnBackend, ::testing::ValuesIn(every_backend()),
                         ::testing::PrintToStringParamName());

}  // namespace lamina::testing
