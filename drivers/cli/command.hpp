#pragma once

#include <span>
#include <string>
#include <vector>

#include "drivers/cli/arguments.hpp"

namespace lamina::cli {

enum class Takes {
  /// A flag.
  nothing,
  /// A flag that may have a value after "=", and never takes the next word.
  optional,
  one,
  /// Values with commas between them; the option may also be repeated.
  list,
  /// One value each time that the option is given, such as a path, which may hold commas.
  repeated,
};

struct Option {
  /// "--grid"; a name without dashes, such as "regions", is positional.
  std::string name;
  /// What the help calls the value.
  std::string placeholder;
  std::string help;
  Takes takes = Takes::one;
  bool required = false;
  /// A short form, such as "-o".
  std::string alias;
};

struct OptionGroup {
  std::string title;
  std::vector<Option> options;
};

/// A subcommand. If it has the option --config, that file supplies what the command line leaves out.
struct Command {
  std::string name;
  /// One line.
  std::string purpose;
  std::string example;
  std::vector<OptionGroup> groups;
  void (*run)(const Arguments&) = nullptr;
};

[[nodiscard]] Command map_command();
[[nodiscard]] Command disaggregate_command();
[[nodiscard]] Command risk_command();
[[nodiscard]] Command fit_command();
[[nodiscard]] Command classify_command();
[[nodiscard]] Command predict_command();
[[nodiscard]] Command unfold_command();
[[nodiscard]] Command invert_command();
[[nodiscard]] Command sweep_command();
[[nodiscard]] Command info_command();
[[nodiscard]] Command selftest_command();

/// Every subcommand, in the order of the help.
[[nodiscard]] std::span<const Command> all_commands();

/// A message of the library's, with the options that it names as they are typed: --bound-tolerance.
[[nodiscard]] std::string with_flags(std::string_view message);

/// Runs the command that `words`, the arguments after the program's name, ask for, or prints the help or
/// the version. Throws InputError on bad usage.
void dispatch(std::span<const std::string> words);

}  // namespace lamina::cli
