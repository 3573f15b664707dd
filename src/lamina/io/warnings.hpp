#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina::io {

/// What was dropped, repaired or guessed: a message for each kind of trouble.
using Warnings = std::vector<std::string>;

/// The first `shown` names, then a count of the rest: "a, b, c and 12 more".
[[nodiscard]] std::string list_names(std::span<const std::string> names, Index shown = 5);

/// "1 region" or "2 regions".
[[nodiscard]] std::string count_of(Index count, std::string_view noun);

/// A user's text in quotes, cut short and on one line, for a message.
[[nodiscard]] std::string in_quotes(std::string_view text);

}  // namespace lamina::io
