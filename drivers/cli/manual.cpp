#include "drivers/cli/manual.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/core/build_info.hpp"

namespace lamina::cli {
namespace {

std::string roff_text(std::string_view text) {
  std::string escaped = "\\&";
  for (const char c : text) escaped += c == '-' ? "\\-" : c == '\\' ? "\\e" : std::string(1, c);
  return escaped;
}

/// The words of a placeholder such as "mean|total".
std::string listed_choices(std::string placeholder) {
  if (placeholder.find('|') == std::string::npos ||
      std::ranges::any_of(placeholder, [](char c) { return c >= 'A' && c <= 'Z'; }))
    return {};
  std::ranges::replace(placeholder, '|', ' ');
  return placeholder;
}

}  // namespace

std::vector<Option> options_of(const Command& command) {
  std::vector<Option> all;
  for (const OptionGroup& group : command.groups) {
    all.insert(all.end(), group.options.begin(), group.options.end());
  }
  return all;
}

bool is_positional(const Option& option) {
  return !option.name.starts_with('-');
}

std::string typed_form(const Option& option) {
  if (is_positional(option)) return option.placeholder;
  if (option.takes == Takes::optional) return option.name + "[=" + option.placeholder + "]";
  return option.takes == Takes::nothing ? option.name : option.name + " " + option.placeholder;
}

void print_overview(std::span<const Command> commands) {
  fmt::print(
      "Cross-validated splines for noisy, indirect measurements.\n\nUsage: lamina COMMAND [OPTIONS]\n\n");
  for (const Command& command : commands) fmt::print("  {:<14}{}\n", command.name, command.purpose);
  fmt::print("\nlamina COMMAND --help lists a command's options; lamina --version gives the version.\n");
  fmt::print("\nExample:\n  {}\n", commands.front().example);
}

void print_help(const Command& command) {
  fmt::print("{}\n\nUsage: lamina {}", command.purpose, command.name);
  for (const Option& option : options_of(command)) {
    if (option.required) {
      fmt::print(" {}", typed_form(option));
    } else if (!option.name.starts_with('-')) {
      fmt::print(" [{}]", typed_form(option));
    }
  }
  fmt::print("{}\n", command.groups.empty() ? "" : " [OPTIONS]");
  for (const OptionGroup& group : command.groups) {
    fmt::print("\n{}:\n", group.title);
    for (const Option& option : group.options) {
      const std::string alias = option.alias.empty() ? "" : option.alias + ", ";
      fmt::print("  {:<22} {}\n", alias + typed_form(option), option.help);
    }
  }
  fmt::print("\nExample:\n  {}\n", command.example);
}

void print_man_page(std::span<const Command> commands) {
  fmt::print(
      ".TH LAMINA 1 \"\" \"lamina {}\"\n.SH NAME\nlamina \\- cross-validated splines for noisy, indirect "
      "measurements\n"
      ".SH SYNOPSIS\n.B lamina\n.I COMMAND\n.RI [ OPTIONS ]\n.SH COMMANDS\n",
      version());
  for (const Command& command : commands) {
    fmt::print(".SS lamina {}\n{}\n.PP\n.EX\n{}\n.EE\n", command.name, roff_text(command.purpose),
               roff_text(command.example));
    for (const Option& option : options_of(command)) {
      fmt::print(".TP\n\\fB{}\\fR\n{}\n",
                 roff_text((option.alias.empty() ? "" : option.alias + ", ") + typed_form(option)),
                 roff_text(option.help));
    }
  }
  fmt::print(
      ".SH EXIT STATUS\n0 when done, 2 for bad usage or input, and 1 for anything else.\n"
      ".SH SEE ALSO\nThe manual, in the folder\n.I share/doc/lamina\nof the installation.\n");
}

void print_completion(std::span<const Command> commands) {
  fmt::print(
      "_lamina() {{\n  local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD - 1]}} "
      "choices=\n"
      "  case ${{COMP_WORDS[1]}}:$before:$word in\n");
  std::string names;
  for (const Command& command : commands) {
    std::string flags = "--help";
    for (const Option& option : options_of(command)) {
      if (is_positional(option)) continue;
      flags += " " + option.name;
      if (const std::string choices = listed_choices(option.placeholder); !choices.empty())
        fmt::print("    {}:{}:*) choices='{}' ;;\n", command.name, option.name, choices);
    }
    fmt::print("    {}:*:-*) choices='{}' ;;\n", command.name, flags);
    names += command.name + " ";
  }
  fmt::print(
      "  esac\n  if ((COMP_CWORD == 1)); then choices='{}--help --version'; fi\n"
      "  mapfile -t COMPREPLY < <(compgen -W \"$choices\" -- \"$word\")\n}}\ncomplete -o default -F _lamina "
      "lamina\n",
      names);
}

}  // namespace lamina::cli
