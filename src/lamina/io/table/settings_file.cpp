#include "lamina/io/table/settings_file.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/io/local_file.hpp"
#include "lamina/io/table/text_encoding.hpp"

namespace lamina::io {

struct Settings::State {
  std::filesystem::path file;
  std::shared_ptr<const toml::table> root;
  const toml::table* table;
  /// Of the keys in a nested table, such as "prior.".
  std::string prefix;

  [[nodiscard]] std::string name_of(std::string_view key) const {
    return in_quotes(prefix + std::string(key));
  }

  [[nodiscard]] std::string place_of(std::string_view key) const {
    const toml::node* node = table->get(key);
    if (node == nullptr) return file.string();
    return fmt::format("{}, line {}", file.string(), node->source().begin.line);
  }

  /// The entries of a list, or the value alone. Null stands for an empty list.
  [[nodiscard]] std::vector<const toml::node*> entries_of(std::string_view key) const {
    const toml::node* node = table->get(key);
    if (node == nullptr) return {};
    if (!node->is_array()) return {node};
    std::vector<const toml::node*> entries;
    for (const toml::node& entry : *node->as_array()) entries.push_back(&entry);
    if (entries.empty()) entries.push_back(nullptr);
    return entries;
  }
};

namespace {

std::optional<double> finite_number_in(const toml::node* node) {
  if (node == nullptr || !node->is_number()) return std::nullopt;
  const std::optional<double> value = node->value<double>();
  return value && std::isfinite(*value) ? value : std::nullopt;
}

}  // namespace

Settings Settings::read(const std::filesystem::path& path, Warnings& warnings) {
  return parse(decode_text(read_bytes(path), path.string(), warnings), path);
}

Settings Settings::parse(const std::string& text, const std::filesystem::path& path) {
  try {
    const auto root = std::make_shared<const toml::table>(toml::parse(text));
    return Settings(std::make_shared<const State>(State{path, root, root.get(), ""}));
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}, line {}: {}; write TOML, as in: name = \"text\"", path.string(),
                                 error.source().begin.line, error.description()));
  }
}

void Settings::allow_only(const std::vector<std::string>& known) const {
  for (const auto& [key, value] : *state_->table) {
    if (std::ranges::find(known, key.str()) != known.end()) continue;
    throw InputError(fmt::format("{}: {} is not a setting here; those are: {}", state_->place_of(key.str()),
                                 state_->name_of(key.str()), list_names(known, std::ssize(known))));
  }
}

void Settings::require(std::string_view key, std::string_view wanted) const {
  if (has(key)) return;
  throw InputError(
      fmt::format("{}: {} is missing; give {}", state_->file.string(), state_->name_of(key), wanted));
}

void Settings::refuse(std::string_view key, std::string_view wanted) const {
  throw InputError(fmt::format("{}: {} must be {}", state_->place_of(key), state_->name_of(key), wanted));
}

std::vector<std::string> Settings::keys() const {
  std::vector<std::string> names;
  for (const auto& [key, value] : *state_->table) names.emplace_back(key.str());
  return names;
}

bool Settings::is_table(std::string_view key) const {
  return has(key) && state_->table->get(key)->is_table();
}

std::vector<std::string> Settings::words(std::string_view key) const {
  std::vector<std::string> words;
  for (const toml::node* node : state_->entries_of(key)) {
    if (node == nullptr) continue;
    if (node->is_string()) {
      words.push_back(node->as_string()->get());
    } else if (node->is_boolean()) {
      words.emplace_back(node->as_boolean()->get() ? "true" : "false");
    } else if (node->is_integer()) {
      words.push_back(std::to_string(node->as_integer()->get()));
    } else if (node->is_floating_point()) {
      words.push_back(fmt::format("{}", node->as_floating_point()->get()));
    } else {
      refuse(key, "a text in quotes, a number, true or false");
    }
  }
  return words;
}

bool Settings::has(std::string_view key) const {
  return state_->table->contains(key);
}

bool Settings::is_text(std::string_view key) const {
  return (*state_->table)[key].is_string();
}

std::optional<double> Settings::number(std::string_view key) const {
  const std::optional<double> value = finite_number_in(state_->table->get(key));
  if (has(key) && !value) refuse(key, "a finite number");
  return value;
}

std::optional<double> Settings::positive_number(std::string_view key) const {
  const std::optional<double> value = number(key);
  if (value && *value <= 0) refuse(key, "a number above 0");
  return value;
}

std::optional<Index> Settings::integer(std::string_view key, Index lowest, Index highest) const {
  if (!has(key)) return std::nullopt;
  const toml::node* node = state_->table->get(key);
  const std::optional<Index> value = node->is_number() ? node->value<Index>() : std::nullopt;
  if (!value || *value < lowest || *value > highest)
    refuse(key, fmt::format("a whole number from {} to {}", lowest, highest));
  return value;
}

std::optional<bool> Settings::flag(std::string_view key) const {
  const std::optional<bool> value = (*state_->table)[key].value_exact<bool>();
  if (has(key) && !value) refuse(key, "true or false");
  return value;
}

std::optional<std::string> Settings::text(std::string_view key) const {
  if (has(key) && !is_text(key)) refuse(key, "text in quotes");
  return (*state_->table)[key].value_exact<std::string>();
}

std::optional<std::filesystem::path> Settings::path(std::string_view key) const {
  const std::optional<std::string> name = text(key);
  if (!name) return std::nullopt;
  if (name->empty()) refuse(key, "the name of a file");
  return state_->file.parent_path() / *name;
}

std::optional<Settings> Settings::table(std::string_view key) const {
  if (!has(key)) return std::nullopt;
  if (!(*state_->table)[key].is_table()) refuse(key, "a table of settings");
  return tables(key).front();
}

std::vector<double> Settings::numbers(std::string_view key) const {
  std::vector<double> values;
  for (const toml::node* entry : state_->entries_of(key)) {
    const std::optional<double> value = finite_number_in(entry);
    if (!value) refuse(key, "one or more finite numbers, as in [1, 2.5]");
    values.push_back(*value);
  }
  return values;
}

std::vector<std::string> Settings::texts(std::string_view key) const {
  std::vector<std::string> values;
  for (const toml::node* entry : state_->entries_of(key)) {
    if (entry == nullptr || !entry->is_string()) refuse(key, "one or more texts in quotes");
    values.push_back(entry->as_string()->get());
  }
  return values;
}

std::vector<Settings> Settings::tables(std::string_view key) const {
  std::vector<Settings> values;
  for (const toml::node* entry : state_->entries_of(key)) {
    if (entry == nullptr || !entry->is_table()) refuse(key, "one or more tables of settings");
    values.push_back(Settings(std::make_shared<const State>(
        State{state_->file, state_->root, entry->as_table(), fmt::format("{}{}.", state_->prefix, key)})));
  }
  return values;
}

}  // namespace lamina::io
