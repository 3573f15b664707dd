#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "lamina/core/archive.hpp"

// Arrays that are checked as they are read. Each function refuses the archive if its check fails.
namespace lamina::stored {

[[nodiscard]] inline std::vector<double> finite_reals(const ArchiveReader& archive, const std::string& name,
                                                      Index count) {
  std::vector<double> values = archive.reals(name);
  if (std::ssize(values) != count) archive.refuse(name + " has the wrong size");
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    archive.refuse(name + " is not finite");
  }
  return values;
}

[[nodiscard]] inline std::vector<double> positive_reals(const ArchiveReader& archive, const std::string& name,
                                                        Index count) {
  std::vector<double> values = finite_reals(archive, name, count);
  if (std::ranges::any_of(values, [](double value) { return value <= 0; })) {
    archive.refuse(name + " is not positive");
  }
  return values;
}

/// Each from `least` to `most`.
[[nodiscard]] inline std::vector<Index> integers_within(const ArchiveReader& archive, const std::string& name,
                                                        Index least, Index most) {
  std::vector<Index> values = archive.integers(name);
  if (std::ranges::any_of(values, [&](Index value) { return value < least || value > most; })) {
    archive.refuse(name + " is out of range");
  }
  return values;
}

[[nodiscard]] inline Index integer_within(const ArchiveReader& archive, const std::string& name, Index least,
                                          Index most) {
  const Index value = archive.integer(name);
  if (value < least || value > most) archive.refuse(name + " is out of range");
  return value;
}

/// Where each of some items begins, and then their `total`: from 0, rising by at least `least_step`.
[[nodiscard]] inline std::vector<Index> starts(const ArchiveReader& archive, const std::string& name,
                                               Index total, Index least_step = 1) {
  std::vector<Index> values = integers_within(archive, name, 0, total);
  if (values.empty() || values.front() != 0 || values.back() != total ||
      std::ranges::adjacent_find(values, [&](Index a, Index b) { return b - a < least_step; }) !=
          values.end()) {
    archive.refuse(name + " does not rise from 0 to its total");
  }
  return values;
}

}  // namespace lamina::stored
