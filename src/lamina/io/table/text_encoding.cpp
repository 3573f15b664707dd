#include "lamina/io/table/text_encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "lamina/core/error.hpp"

namespace lamina::io {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

/// Nothing if `bytes` are not valid in `encoding`.
std::optional<std::string> to_utf8(std::string_view bytes, const char* encoding) {
  std::string text(3 * bytes.size(), '\0');
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw Error(fmt::format("this system's iconv cannot read {}; save the file as UTF-8", encoding));
  }
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

/// The wide encoding that a mark or the places of the zero bytes show; null if none.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < sample; ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (std::max(zeros[0], zeros[1]) <= sample / 8) return nullptr;
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
}

bool is_ascii(char c) {
  return static_cast<unsigned char>(c) < 0x80;
}

}  // namespace

bool is_utf8(std::string_view bytes) {
  return std::all_of(bytes.begin(), bytes.end(), is_ascii) || to_utf8(bytes, "UTF-8").has_value();
}

std::string from_windows_1252(std::string_view bytes) {
  if (auto text = to_utf8(bytes, "WINDOWS-1252")) return std::move(*text);
  return to_utf8(bytes, "ISO-8859-1").value();  // it has the five codes that Windows-1252 lacks
}

std::string decode_text(std::string bytes, const std::string& source, Warnings& warnings) {
  const char* encoding = wide_encoding(bytes);
  std::optional<std::string> text = encoding != nullptr ? to_utf8(bytes, encoding) : std::move(bytes);
  if (!text || text->find('\0') != std::string::npos) {
    throw InputError(
        fmt::format("{}: not a text file, or a damaged one; save the table as CSV or xlsx", source));
  }
  while (text->starts_with(utf8_mark)) text->erase(0, utf8_mark.size());
  if (text->ends_with('\x1A')) text->pop_back();  // the end-of-file mark of DOS
  if (is_utf8(*text)) return std::move(*text);
  warnings.push_back(fmt::format(
      "{}: not UTF-8, so read as Windows-1252; if names look wrong, save the file as UTF-8", source));
  return from_windows_1252(*text);
}

}  // namespace lamina::io
