#pragma once

#include <span>
#include <string>
#include <vector>

#include "drivers/cli/command.hpp"

// The commands' descriptions as help, as a man page and as shell completion, on standard output.
namespace lamina::cli {

[[nodiscard]] std::vector<Option> options_of(const Command& command);
[[nodiscard]] bool is_positional(const Option& option);
/// The option as it is typed, such as "--grid N".
[[nodiscard]] std::string typed_form(const Option& option);

void print_overview(std::span<const Command> commands);
void print_help(const Command& command);
void print_man_page(std::span<const Command> commands);
/// For bash.
void print_completion(std::span<const Command> commands);

}  // namespace lamina::cli
