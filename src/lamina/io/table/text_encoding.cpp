#include "lamina/io/table/text_encoding.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina::io {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

/// Nothing if `bytes` are not valid in `encoding`.
std::optional<std::string> to_utf8(std::string_view bytes, const char* encoding) {
  std::string text(3 * bytes.size(), '\0');
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw InputError(fmt::format(
        "the encoding {} is not known here; give `encoding` a name such as cp1251, shift_jis or gbk",
        in_quotes(encoding)));
  }
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv(converter, nullptr, nullptr, &out, &out_left);  // some hold a letter back, in case an accent follows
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

/// iconv's name for a code page. East Asian files go by the name of a standard that Windows has extended.
std::string iconv_name(const std::string& encoding) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 9> aliases{
      {{"shiftjis", "CP932"},
       {"sjis", "CP932"},
       {"gb2312", "GBK"},
       {"euckr", "CP949"},
       {"latin1", "ISO-8859-1"},
       {"latin2", "ISO-8859-2"},
       {"utf8sig", "UTF-8"},
       {"65001", "UTF-8"},
       {"macroman", "MACINTOSH"}}};
  std::string bare = fold_case(encoding);
  std::erase_if(bare, [](char c) { return c == '-' || c == '_' || c == ' '; });
  for (const auto& [alias, name] : aliases) {
    if (bare == alias) return std::string(name);
  }
  if (bare.find_first_not_of("0123456789") == std::string::npos) return "CP" + bare;
  // After a slash, iconv would take an order to drop what it cannot read.
  return encoding.substr(0, encoding.find('/', 1));
}

std::string from_code_page(std::string_view bytes, const std::string& encoding, const std::string& source) {
  if (auto text = to_utf8(bytes, iconv_name(encoding).c_str())) return std::move(*text);
  throw InputError(
      fmt::format("{}: its text is not {}; give another `encoding`", source, in_quotes(encoding)));
}

}  // namespace

bool is_utf8(std::string_view bytes) {
  return std::all_of(bytes.begin(), bytes.end(), is_ascii) || to_utf8(bytes, "UTF-8").has_value();
}

std::string from_windows_1252(std::string_view bytes) {
  if (auto text = to_utf8(bytes, "WINDOWS-1252")) return std::move(*text);
  return to_utf8(bytes, "ISO-8859-1").value();  // it has the five codes that Windows-1252 lacks
}

std::string decode_text(std::string bytes, const std::string& source, Warnings& warnings,
                        const std::string& encoding) {
  const char* wide = wide_encoding(bytes);
  std::optional<std::string> text = wide != nullptr ? to_utf8(bytes, wide) : std::move(bytes);
  if (!text || text->find('\0') != std::string::npos) {
    throw InputError(
        fmt::format("{}: not a text file, or a damaged one; save the table as CSV or xlsx", source));
  }
  while (text->starts_with(utf8_mark)) text->erase(0, utf8_mark.size());
  if (text->ends_with('\x1A')) text->pop_back();  // the end-of-file mark of DOS
  const bool unicode = is_utf8(*text);
  // Some code pages use ASCII's bytes alone, but none makes longer UTF-8 by chance.
  if (!encoding.empty() && (!unicode || std::ranges::all_of(*text, is_ascii)) && wide == nullptr)
    return from_code_page(*text, encoding, source);
  if (unicode) return std::move(*text);
  warnings.push_back(
      fmt::format("{}: not UTF-8, so read as Windows-1252; if names look wrong, give `encoding`", source));
  return from_windows_1252(*text);
}

Table decode_table(const Table& table, const std::string& encoding) {
  // A short name may be UTF-8 by chance, so all cells are judged and converted together.
  std::string bytes;
  for (const std::string& name : table.names()) bytes.append(name) += '\0';
  for (Index row = 0; row < table.rows(); ++row) {
    for (Index column = 0; column < table.columns(); ++column) bytes.append(table.text(row, column)) += '\0';
  }
  if (is_utf8(bytes)) return table;
  const std::vector<std::string> texts = split_at(from_code_page(bytes, encoding, table.source()), '\0');
  const Index width = table.columns();
  if (std::ssize(texts) != (table.rows() + 1) * width + 1) {
    throw InputError(
        fmt::format("{}: its text is not {}; give another `encoding`", table.source(), in_quotes(encoding)));
  }
  Table decoded(table.source(), {texts.begin(), texts.begin() + width}, table.origin());
  for (Index row = 0; row < table.rows(); ++row) {
    const auto first = texts.begin() + (row + 1) * width;
    decoded.add_row(std::vector<std::string_view>(first, first + width), table.position(row));
    for (Index column = 0; column < width; ++column) {
      if (table.is_marked_number(row, column)) decoded.mark_number(row, column);
    }
  }
  return decoded;
}

}  // namespace lamina::io
