#include "lamina/io/vector/json_text.hpp"

#include "lamina/io/vector/region_source.hpp"

namespace lamina::io {
namespace {

/// Follows JSON a character at a time, as far as the end of the first feature.
class FeatureScanner {
 public:
  /// Returns false once the answer is known.
  bool take(char c) {
    if (in_string_) {
      in_string_ = escaped_ || c != '"';
      escaped_ = !escaped_ && c == '\\';
      if (in_string_ && string_.size() <= features_key.size()) string_ += c;
    } else if (c == '"') {
      in_string_ = true;
      string_.clear();
    } else if (c == ':') {
      if (depth_ == 1) in_features_ = string_ == features_key;
      has_id_ = in_features_ && depth_ == feature_depth && string_ == "id";
    } else if (c == '{' || c == '[') {
      ++depth_;
    } else if (c == '}' || c == ']') {
      return depth_-- != feature_depth || !in_features_;
    }
    return !has_id_;
  }

  [[nodiscard]] bool has_id() const { return has_id_; }

 private:
  static constexpr std::string_view features_key = "features";
  static constexpr int feature_depth = 3;

  /// The start of the last string.
  std::string string_;
  Index depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
  bool in_features_ = false;
  bool has_id_ = false;
};

/// The first bytes of a file if they open a JSON object, and else none.
std::string start_of_json(const std::string& file) {
  using namespace std::string_view_literals;
  VSIStatBufL status{};
  // A look at a pipe would use up its bytes.
  if (VSIStatL(file.c_str(), &status) != 0 || !VSI_ISREG(status.st_mode)) return "";
  const std::string start = read_part(FileHandle(VSIFOpenL(file.c_str(), "rb")), 0, 64);
  const std::size_t first = start.find_first_not_of("\xEF\xBB\xBF\xFF\xFE\0 \t\r\n"sv);
  return first != std::string::npos && start[first] == '{' ? start : "";
}

}  // namespace

bool is_json(const std::string& file) {
  return !start_of_json(file).empty();
}

bool is_wide_json(const std::string& file) {
  return start_of_json(file).find('\0') != std::string::npos;
}

bool first_feature_has_id(const std::string& file) {
  constexpr std::size_t block = 65536;
  const FileHandle open(VSIFOpenL(file.c_str(), "rb"));
  FeatureScanner scanner;
  for (std::size_t offset = 0;; offset += block) {
    const std::string bytes = read_part(open, offset, block);
    if (bytes.empty()) return false;
    for (const char c : bytes) {
      if (!scanner.take(c)) return scanner.has_id();
    }
  }
}

std::string with_dates_hidden(std::string_view json) {
  std::string text;
  char before = ' ';
  for (std::size_t i = 0; i < json.size(); ++i) {
    text += json[i];
    if (before == ':' && json[i] == '"' && i + 1 < json.size() && json[i + 1] >= '0' && json[i + 1] <= '9')
      text += "\\u200B";
    if (static_cast<unsigned char>(json[i]) > ' ') before = json[i];
  }
  return text;
}

}  // namespace lamina::io
