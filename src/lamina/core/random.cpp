#include "lamina/core/random.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "lamina/core/error.hpp"

namespace lamina {
namespace {

/// The ten rounds of Salmon, Moraes, Dror and Shaw (2011). Their library, Random123, is not on conda-forge.
std::array<std::uint64_t, 4> philox(std::array<std::uint64_t, 4> counter, std::array<std::uint64_t, 2> key) {
  __extension__ using Wide = unsigned __int128;
  const auto high = [](Wide product) { return static_cast<std::uint64_t>(product >> 64U); };
  const auto low = [](Wide product) { return static_cast<std::uint64_t>(product); };
  for (int round = 0; round < 10; ++round) {
    const Wide first = Wide{0xD2E7470EE14C6C93} * counter[0];
    const Wide second = Wide{0xCA5A826395121157} * counter[2];
    counter = {high(second) ^ counter[1] ^ key[0], low(second), high(first) ^ counter[3] ^ key[1],
               low(first)};
    key = {key[0] + 0x9E3779B97F4A7C15, key[1] + 0xBB67AE8584CAA73B};
  }
  return counter;
}

/// std::lgamma writes to a global, so threads cannot share it.
double log_poisson_probability(double count, double mean) {
  if (count < 20) return count * std::log(mean) - mean - std::log(std::tgamma(count + 1));
  const double square = count * count;
  const double stirling = (1.0 / 12 - (1.0 / 360 - 1 / (1260 * square)) / square) / count;
  return count * std::log1p((mean - count) / count) + (count - mean) -
         std::log(2 * std::numbers::pi * count) / 2 - stirling;
}

Index poisson_by_products(RandomStream& stream, double mean) {
  const double limit = std::exp(-mean);
  Index count = 0;
  double product = stream.uniform();
  while (product > limit) {
    product *= stream.uniform();
    ++count;
  }
  return count;
}

/// Hoermann's transformed rejection, whose constants hold for a mean of 10 or more.
Index poisson_by_rejection(RandomStream& stream, double mean) {
  const double b = 0.931 + 2.53 * std::sqrt(mean);
  const double a = -0.059 + 0.02483 * b;
  const double hat_area = 1.1239 + 1.1328 / (b - 3.4);
  const double surely_below = 0.9277 - 3.6224 / (b - 2);
  while (true) {
    const double u = stream.uniform() - 0.5;
    const double v = stream.uniform();
    const double margin = 0.5 - std::abs(u);
    const double count = std::floor((2 * a / margin + b) * u + mean + 0.43);
    if (count < 0) continue;
    if ((margin >= 0.07 && v <= surely_below) ||
        std::log(v * hat_area / (a / (margin * margin) + b)) <= log_poisson_probability(count, mean))
      return static_cast<Index>(count);
  }
}

}  // namespace

std::uint64_t RandomStream::bits() {
  if (used_ == block_.size()) {
    block_ = philox({next_block_++, replicate_, 0, 0}, key_);
    used_ = 0;
  }
  return block_[used_++];
}

double RandomStream::uniform() {
  return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52;
}

// Kinderman and Monahan's ratio of uniforms.
double RandomStream::normal() {
  constexpr double width = 1.7156;  // Just above (8 / e)^(1/2).
  while (true) {
    const double u = uniform();
    const double ratio = width * (uniform() - 0.5) / u;
    if (ratio * ratio <= -4 * std::log(u)) return ratio;
  }
}

Index RandomStream::poisson(double mean) {
  if (std::isnan(mean) || mean < 0 || mean > 1e12)
    throw InputError(fmt::format("The mean of a Poisson count must be from 0 to 1e12, not {}.", mean));
  return mean < 10 ? poisson_by_products(*this, mean) : poisson_by_rejection(*this, mean);
}

}  // namespace lamina
