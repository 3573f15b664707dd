#include "lamina/selftest/selftest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <random>

#include "kernels/backends.hpp"
#include "kernels/dense_algebra.hpp"
#include "lamina/core/error.hpp"
#include "lamina/selftest/checks.hpp"

namespace lamina {

std::vector<double> detail::scattered_numbers(unsigned seed, Index count) {
  std::mt19937 engine(seed);
  std::vector<double> numbers(count);
  for (double& number : numbers) number = static_cast<double>(engine()) / std::mt19937::max() - 0.5;
  return numbers;
}

std::vector<SelfCheck> self_test(const Context& context) {
  constexpr double sums_limit = 1e-13;
  constexpr double fit_limit = 1e-9;
  constexpr double eigen_limit = 30;

  std::vector<SelfCheck> checks;
  const auto run = [&](std::string name, double limit, const auto& measure) {
    SelfCheck& check = checks.emplace_back(SelfCheck{.name = std::move(name), .limit = limit});
    try {
      const detail::Measurement measurement = measure(context);
      check.error = measurement.error;
      check.seconds = measurement.seconds;
    } catch (const std::exception& error) {
      check.error = std::numeric_limits<double>::quiet_NaN();
      check.exception = error.what();
    }
  };
  for (const int order : {1, 2, 3, 4}) {
    run(fmt::format("Gram matrix, order {}", order), sums_limit,
        [order](const Context& on) { return detail::check_gram(on, order); });
  }
  run("field", sums_limit, detail::check_field);
  run("direct sums in 3-D", sums_limit, detail::check_direct_sums);
  run("eigen residual / (n eps)", eigen_limit, detail::check_eigen_residual);
  run("orthogonality / (n eps)", eigen_limit, detail::check_eigen_orthogonality);
  if (context.backend().dense().sparse() != nullptr) {
    run("inverse Cholesky factor", sums_limit, detail::check_cholesky);
    run("sparse steps", sums_limit, detail::check_sparse_steps);
  }
  run("whole fit", fit_limit, detail::check_fit);
  return checks;
}

BackendTest self_test(const kernels::BackendMaker& maker, int threads) {
  using enum BackendTest::Verdict;
  if (!maker.make) return {skipped, "not built"};
  threads = Context({.backend = BackendKind::cpu, .threads = threads}).threads();
  try {
    const auto backend = maker.make(threads);
    std::vector<SelfCheck> checks = self_test(Context({.threads = threads}, backend));
    return {std::ranges::all_of(checks, &SelfCheck::passed) ? passed : failed, backend->device(),
            std::move(checks)};
  } catch (const kernels::NoDeviceError& error) {
    return {skipped, error.what()};
  } catch (const std::exception& error) {
    return {failed, error.what()};
  }
}

}  // namespace lamina
