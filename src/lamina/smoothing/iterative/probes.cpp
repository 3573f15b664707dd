#include "lamina/smoothing/iterative/probes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace lamina {

std::vector<std::vector<double>> make_probes(std::span<const double> weights) {
  const std::size_t count = weights.size() < 200      ? 256
                            : weights.size() < 5000   ? 16
                            : weights.size() < 20'000 ? 8
                                                      : 4;
  std::vector probes(count, std::vector<double>(weights.size()));
  for (std::size_t number = 0; number < count; ++number) {
    // The standard fixes this engine's every bit.
    std::mt19937_64 engine(number + 1);
    std::ranges::transform(weights, probes[number].begin(),
                           [&](double w) { return (engine() >> 63U == 0 ? 1 : -1) / std::sqrt(w); });
  }
  return probes;
}

std::pair<double, double> mean_with_error(std::span<const double> estimates) {
  const auto count = static_cast<double>(estimates.size());
  const double mean = std::reduce(estimates.begin(), estimates.end()) / count;
  double squares = 0;
  for (const double estimate : estimates) squares += (estimate - mean) * (estimate - mean);
  return {mean, std::sqrt(squares / count / (count - 1))};
}

}  // namespace lamina
