// The one file that includes CLI11, which is slow to compile.
#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cctype>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "drivers/cli/manual.hpp"
#include "lamina/core/build_info.hpp"
#include "lamina/core/error.hpp"
#include "lamina/core/messages.hpp"
#include "lamina/io/table/settings_file.hpp"

namespace lamina::cli {
namespace {

std::string shell_word(const std::string& word) {
  const auto plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("-_./=:,+@%").find(static_cast<char>(c)) != std::string::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

const Command* find_command(std::span<const Command> commands, const std::string& name) {
  const auto found = std::ranges::find(commands, name, &Command::name);
  return found == commands.end() ? nullptr : &*found;
}

void declare_option(CLI::App& app, const Option& option) {
  std::string names = option.alias.empty() ? option.name : option.alias + "," + option.name;
  if (option.takes == Takes::nothing || option.takes == Takes::optional) {
    app.add_flag(names)->disable_flag_override(option.takes == Takes::nothing);
    return;
  }
  CLI::Option* declared = app.add_option(names);
  if (option.takes == Takes::list) declared->delimiter(',')->take_all();
  if (option.takes == Takes::repeated) declared->take_all();
}

void store_option(const Option& option, std::vector<std::string> values, Arguments& arguments) {
  const bool bare = option.takes == Takes::optional && values == std::vector<std::string>{"true"};
  if (option.takes == Takes::nothing || bare) {
    values.clear();
  } else if (values.empty() || std::ranges::any_of(values, &std::string::empty)) {
    throw InputError(fmt::format("{} has an empty value; give {}", option.name, typed_form(option)));
  } else if (option.takes != Takes::list && option.takes != Takes::repeated && values.size() > 1) {
    throw InputError(fmt::format("{} has {} values; give one", option.name, values.size()));
  } else if (values.front().starts_with("--")) {
    throw InputError(
        fmt::format("{} has no value before {}; give {}", option.name, values.front(), typed_form(option)));
  }
  arguments.values.emplace(option.name, std::move(values));
}

Arguments parse_words(const Command& command, std::span<const std::string> words) {
  CLI::App app;
  const std::vector<Option> options = options_of(command);
  for (const Option& option : options) declare_option(app, option);
  app.allow_extras();
  const std::string remedy = fmt::format("see lamina {} --help", command.name);
  try {
    app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::Error& error) {
    throw InputError(fmt::format("{}; {}", error.what(), remedy));
  }
  for (const std::string& extra : app.remaining()) {
    if (extra == "--") continue;
    throw InputError(fmt::format("{} is not an option of lamina {}; {}{}", extra, command.name,
                                 extra.starts_with('-') ? "" : "a list takes commas and no spaces; ",
                                 remedy));
  }

  Arguments arguments{.command = command.name, .command_line = "lamina " + command.name};
  for (const std::string& word : words) arguments.command_line += " " + shell_word(word);
  for (const Option& option : options) {
    const CLI::Option* parsed = app.get_option(option.name);
    if (parsed->count() > 0) store_option(option, parsed->results(), arguments);
  }
  return arguments;
}

void store_setting(const Command& command, const CLI::ConfigItem& item, Arguments& arguments) {
  const std::vector<Option> options = options_of(command);
  const auto option = std::ranges::find_if(options, [&](const Option& candidate) {
    return candidate.name == item.name || candidate.name == "--" + item.name;
  });
  if (option == options.end() || option->name == "--config") {
    throw InputError(fmt::format("'{}' is not a setting; see lamina {} --help", item.name, command.name));
  }
  if (arguments.has(option->name)) return;
  std::vector<std::string> values = item.inputs;
  if (option->takes == Takes::list && values.size() == 1) values = CLI::detail::split(values.front(), ',');
  const bool flag = option->takes == Takes::nothing || option->takes == Takes::optional;
  if (flag && values == std::vector<std::string>{"false"}) return;
  if (option->takes == Takes::nothing && values != std::vector<std::string>{"true"}) {
    throw InputError(fmt::format("{} must be true or false", item.name));
  }
  store_option(*option, std::move(values), arguments);
}

std::vector<CLI::ConfigItem> toml_items(
    const io::Settings& table, const std::vector<std::string>& parents = {}) {  // NOLINT(misc-no-recursion)
  std::vector<CLI::ConfigItem> items;
  for (const std::string& key : table.keys()) {
    if (!table.is_table(key)) {
      items.push_back({parents, key, table.words(key)});
      continue;
    }
    std::vector<std::string> deeper = parents;
    deeper.push_back(key);
    std::ranges::copy(toml_items(table.table(key).value(), deeper), std::back_inserter(items));
  }
  return items;
}

/// CLI11 keeps each value as it was typed, and allows texts without quotes, as in lambda = gcv. But it takes
/// a # for a comment even within quotes, and leaves the opening quote behind. Such a file goes to toml++.
std::vector<CLI::ConfigItem> config_items(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw InputError("cannot read this file; --config takes a TOML file");
  std::stringstream text;
  text << file.rdbuf();
  std::vector<CLI::ConfigItem> items = CLI::ConfigTOML().from_config(text);
  const auto is_cut = [](const std::string& value) { return value.find_first_of("\"'") == 0; };
  if (std::ranges::none_of(
          items, [&](const CLI::ConfigItem& item) { return std::ranges::any_of(item.inputs, is_cut); }))
    return items;
  return toml_items(io::Settings::parse(text.str(), "a # within quotes needs strict TOML"));
}

/// Takes the settings in the command's own table, and then those at the top of the file.
void read_config(std::span<const Command> commands, const Command& command, Arguments& arguments) {
  const std::string path = arguments.text("--config");
  try {
    if (std::filesystem::is_directory(path)) throw InputError("this is a folder; --config takes a TOML file");
    std::vector<CLI::ConfigItem> items = config_items(path);
    std::ranges::stable_partition(items, [](const CLI::ConfigItem& item) { return !item.parents.empty(); });
    for (const CLI::ConfigItem& item : items) {
      if (item.name == "++" || item.name == "--") continue;  // the start and the end of a table
      const Command* owner = item.parents.empty() ? &command : find_command(commands, item.parents.front());
      if (owner == nullptr || item.parents.size() > 1) {
        throw InputError(fmt::format("'{}' is not a setting of any command", item.fullname()));
      }
      if (owner == &command) store_setting(command, item, arguments);
    }
  } catch (const CLI::Error&) {
    throw InputError(fmt::format("{}: cannot read this file; --config takes a TOML file", path));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", path, error.what()));
  }
}

void check_required(const Command& command, const Arguments& arguments) {
  for (const Option& option : options_of(command)) {
    if (!option.required || arguments.has(option.name)) continue;
    throw InputError(fmt::format("{} is missing; for example: {}", typed_form(option), command.example));
  }
}

}  // namespace

std::span<const Command> all_commands() {
  static const std::vector commands{map_command(),    disaggregate_command(), risk_command(),
                                    fit_command(),    classify_command(),     predict_command(),
                                    unfold_command(), invert_command(),       sweep_command(),
                                    info_command(),   selftest_command()};
  return commands;
}

std::string with_flags(std::string_view message) {
  return spell_options(message, [](std::string_view name, std::string_view setting) {
    std::string flag = "--" + std::string(name);
    std::ranges::replace(flag, '_', '-');
    for (const Command& command : all_commands()) {
      for (const Option& option : options_of(command)) {
        if (option.name != flag) continue;
        return fmt::format("{}{}{}", option.alias.empty() ? flag : option.alias, setting.empty() ? "" : " ",
                           setting);
      }
    }
    return std::string();
  });
}

void dispatch(std::span<const std::string> words) {
  const std::span<const Command> commands = all_commands();
  const auto asks = [&](const char* word) { return std::ranges::find(words, word) != words.end(); };
  if (asks("--version")) {
    fmt::print("lamina {}\n", version());
    return;
  }
  if (words.size() == 1 && words[0] == "--man") return print_man_page(commands);
  if (words.size() == 1 && words[0] == "--completion") return print_completion(commands);
  if (asks("--help") || asks("-h") || (!words.empty() && words.front() == "help")) {
    const Command* topic = find_command(commands, words.front() == "help" ? words.back() : words.front());
    topic != nullptr ? print_help(*topic) : print_overview(commands);
    return;
  }
  const Command* command = words.empty() ? nullptr : find_command(commands, words.front());
  if (command == nullptr) {
    std::string names;
    for (const Command& known : commands) names += (names.empty() ? "" : ", ") + known.name;
    const std::string cause =
        words.empty() ? "no command is given" : "'" + words.front() + "' is not a command";
    throw InputError(fmt::format("{}; start with one of {}, or see lamina --help", cause, names));
  }
  Arguments arguments = parse_words(*command, words.subspan(1));
  if (arguments.has("--config")) read_config(commands, *command, arguments);
  check_required(*command, arguments);
  command->run(arguments);
}

}  // namespace lamina::cli
