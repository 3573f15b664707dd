#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina {

/// What was dropped, repaired or guessed: a message for each kind of trouble.
using Warnings = std::vector<std::string>;

/// The first `shown` names, then a count of the rest: "a, b, c and 12 more".
[[nodiscard]] std::string list_names(std::span<const std::string> names, Index shown = 5);

/// "1 region" or "2 regions".
[[nodiscard]] std::string count_of(Index count, std::string_view noun);

/// A user's text in quotes, cut short and on one line, for a message.
[[nodiscard]] std::string in_quotes(std::string_view text);

/// Messages name an option between backquotes, perhaps with a setting: `bound_tolerance`, or `min none`. This
/// replaces each with what `spell(option, setting)` returns, so that every front end shows its own form.
/// Where that is empty, the text stays.
using OptionSpelling = std::function<std::string(std::string_view option, std::string_view setting)>;
[[nodiscard]] std::string spell_options(std::string_view message, const OptionSpelling& spell);

}  // namespace lamina
