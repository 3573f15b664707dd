#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina::io {

/// A value in summary.json. An empty optional, and a number that is not finite, are written as null.
using Field = std::variant<Index, std::optional<double>, std::string, std::vector<std::string>>;
/// An object, with its keys in order.
using Record = std::vector<std::pair<std::string, Field>>;

/// The content of summary.json: `fields`, then `objects`, then `lists` of objects, all at the top level.
struct Summary {
  Record fields;
  std::vector<std::pair<std::string, Record>> objects;
  std::vector<std::pair<std::string, std::vector<Record>>> lists;
};

/// Bytes that are not UTF-8 become the replacement character.
[[nodiscard]] std::string to_json_text(const Summary& summary);

/// A text at the top level of a summary on disk; empty if the file or the field is not there, or not such.
[[nodiscard]] std::string summary_text(const std::filesystem::path& path, const std::string& field);

}  // namespace lamina::io
