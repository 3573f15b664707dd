#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina::cli {

/// The number that all of `text` spells, if it is finite.
[[nodiscard]] std::optional<double> parse_number(std::string_view text);

/// What the user gave a command, by the names of its options. What does not suit is refused with an
/// InputError that names the option.
struct Arguments {
  std::string command;
  /// As it could be typed again.
  std::string command_line;
  /// A flag that is set has an entry with no values.
  std::map<std::string, std::vector<std::string>, std::less<>> values;

  [[nodiscard]] bool has(std::string_view option) const;
  [[nodiscard]] std::string text(std::string_view option, std::string_view otherwise = "") const;
  /// Every value; none if the option is absent.
  [[nodiscard]] std::vector<std::string> all(std::string_view option) const;
  /// One of `choices`; the first if the option is absent.
  [[nodiscard]] std::string choice(std::string_view option, const std::vector<std::string>& choices) const;
  /// The workflow checks its range. `wanted` is for text that is no number.
  [[nodiscard]] std::optional<double> number(std::string_view option,
                                             std::string_view wanted = "a number above 0") const;
  [[nodiscard]] std::optional<Index> integer(std::string_view option, Index lowest, Index highest) const;
  /// A size such as 512M or 1.5GiB. Units are powers of 1024, and a bare number is in bytes.
  [[nodiscard]] std::optional<Index> bytes(std::string_view option) const;
  /// Names of columns, none of them twice in any case.
  [[nodiscard]] std::vector<std::string> columns(std::string_view option) const;

  void require_with(std::string_view option, std::string_view needed, std::string_view remedy) const;
  /// Refuses the option's value, and says what is `wanted` instead.
  [[noreturn]] void refuse(std::string_view option, std::string_view wanted) const;
};

}  // namespace lamina::cli
