#pragma once

#include <span>
#include <utility>
#include <vector>

// The fixed random vectors from which the iterative solver estimates a trace.
namespace lamina {

/// A probe is solved until a step gains less than this share of its energy.
inline constexpr double probe_gain = 3e-5;

/// Random signs over the roots of the weights. The error of a trace falls with the root of its size, so small
/// problems take more of them.
[[nodiscard]] std::vector<std::vector<double>> make_probes(std::span<const double> weights);

/// The mean of two or more estimates, and its standard error.
[[nodiscard]] std::pair<double, double> mean_with_error(std::span<const double> estimates);

}  // namespace lamina
