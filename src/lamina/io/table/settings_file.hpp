#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/core/messages.hpp"

namespace lamina::io {

/// A table of a TOML file. A getter gives nothing for a key that is absent. Every refusal is an InputError
/// that names the file, the line and the key. Copies are cheap.
class Settings {
 public:
  /// The top table of a file. Throws InputError unless it is TOML.
  [[nodiscard]] static Settings read(const std::filesystem::path& path, Warnings& warnings);

  /// The same for text that was read from there.
  [[nodiscard]] static Settings parse(const std::string& text, const std::filesystem::path& path);

  /// Refuses any key of this table that is not `known`. Call it first, so that a misspelt key is named.
  void allow_only(const std::vector<std::string>& known) const;
  /// Refuses a table without the key, and says what is `wanted` there.
  void require(std::string_view key, std::string_view wanted) const;
  /// Refuses the key's value, and says what is `wanted` instead.
  [[noreturn]] void refuse(std::string_view key, std::string_view wanted) const;

  [[nodiscard]] std::vector<std::string> keys() const;
  [[nodiscard]] bool is_table(std::string_view key) const;
  /// A value, or each of a list, as it could be typed on a command line.
  [[nodiscard]] std::vector<std::string> words(std::string_view key) const;

  [[nodiscard]] bool has(std::string_view key) const;
  [[nodiscard]] bool is_text(std::string_view key) const;

  /// Numbers are finite.
  [[nodiscard]] std::optional<double> number(std::string_view key) const;
  [[nodiscard]] std::optional<double> positive_number(std::string_view key) const;
  [[nodiscard]] std::optional<Index> integer(std::string_view key, Index lowest, Index highest) const;
  [[nodiscard]] std::optional<bool> flag(std::string_view key) const;
  [[nodiscard]] std::optional<std::string> text(std::string_view key) const;
  /// A relative one starts from the file's folder.
  [[nodiscard]] std::optional<std::filesystem::path> path(std::string_view key) const;
  [[nodiscard]] std::optional<Settings> table(std::string_view key) const;

  /// A single value counts as a list of one, and an empty list is refused.
  [[nodiscard]] std::vector<double> numbers(std::string_view key) const;
  [[nodiscard]] std::vector<std::string> texts(std::string_view key) const;
  [[nodiscard]] std::vector<Settings> tables(std::string_view key) const;

 private:
  struct State;
  explicit Settings(std::shared_ptr<const State> state) : state_(std::move(state)) {}

  std::shared_ptr<const State> state_;
};

}  // namespace lamina::io
