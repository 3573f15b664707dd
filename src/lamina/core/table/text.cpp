#include "lamina/core/table/text.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace lamina {
namespace {

constexpr std::array<std::string_view, 7> blanks{
    " ", "\t", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x89", "\xE2\x80\x8B", "\xEF\xBB\xBF"};

bool may_be_blank(char c) {
  return c == ' ' || c == '\t' || static_cast<unsigned char>(c) >= 0x80;
}

/// For each combining mark: letters that hold it, each followed by that letter without it.
constexpr std::array<std::pair<char32_t, std::u32string_view>, 17> accented_letters{{
    {0x300, U"àaèeìiòoùuѐеѝиầâằăềêồôờơừưỳy"},
    {0x301, U"áaéeíióoúuýyćcĺlńnŕrśsźzΐϊάαέεήηίιΰϋόούυώωѓгќкấâắăếêốôớơứư"},
    {0x302, U"âaêeîiôoûuĉcĝgĥhĵjŝsŵwŷyậạệẹộọ"},
    {0x303, U"ãañnõoĩiũuẫâẵăẽeễêỗôỡơữưỹy"},
    {0x304, U"āaēeīiōoūu"},
    {0x306, U"ăaĕeğgĭiŏoŭuйиўуặạ"},
    {0x307, U"ċcėeġgżz"},
    {0x308, U"äaëeïiöoüuÿyϊιϋυёеїі"},
    {0x309, U"ảaẩâẳăẻeểêỉiỏoổôởơủuửưỷy"},
    {0x30A, U"åaůu"},
    {0x30B, U"őoűu"},
    {0x30C, U"čcďděeľlňnřršsťtžz"},
    {0x31B, U"ơoưu"},
    {0x323, U"ạaẹeịiọoợơụuựưỵy"},
    {0x326, U"șsțt"},
    {0x327, U"çcģgķkļlņnŗrşsţt"},
    {0x328, U"ąaęeįiųu"},
}};

/// `letter` is below U+10000.
void append_letter(char32_t letter, std::string& text) {
  if (letter < 0x80) return text.push_back(static_cast<char>(letter));
  if (letter >= 0x800) text += static_cast<char>(0xE0 | letter >> 12);
  text += static_cast<char>(letter >= 0x800 ? 0x80 | (letter >> 6 & 0x3F) : 0xC0 | letter >> 6);
  text += static_cast<char>(0x80 | (letter & 0x3F));
}

/// Has `append` write each character of two or three bytes, and copies the other bytes.
std::string rewrite_letters(std::string_view text, void (*append)(char32_t, std::string&)) {
  std::string result;
  for (std::size_t i = 0; i < text.size();) {
    const auto byte = [&](std::size_t k) -> char32_t {
      return i + k < text.size() ? static_cast<unsigned char>(text[i + k]) : 0;
    };
    const auto follows = [&](std::size_t k) { return (byte(k) & 0xC0) == 0x80; };
    if ((byte(0) & 0xE0) == 0xC0 && follows(1)) {
      append((byte(0) & 0x1F) << 6 | (byte(1) & 0x3F), result);
      i += 2;
    } else if ((byte(0) & 0xF0) == 0xE0 && follows(1) && follows(2)) {
      append((byte(0) & 0x0F) << 12 | (byte(1) & 0x3F) << 6 | (byte(2) & 0x3F), result);
      i += 3;
    } else {
      result += text[i++];
    }
  }
  return result;
}

char32_t lower_case(char32_t c) {
  const auto within = [c](char32_t first, char32_t last) { return c >= first && c <= last; };
  if ((within(U'À', U'Þ') && c != U'×') || within(U'Α', U'Ϋ') || within(U'А', U'Я')) return c + 0x20;
  if (within(U'Ѐ', U'Џ')) return c + 0x50;
  constexpr std::u32string_view capitals = U"İŸƯΆΈΉΊΌΎΏς";
  if (const std::size_t at = capitals.find(c); at != std::u32string_view::npos) return U"iÿưάέήίόύώσ"[at];
  // In these blocks, each capital stands just before its small letter.
  if (within(U'Ā', U'ķ') || within(U'Ŋ', U'ŷ') || within(U'Ș', U'ț') || within(U'Ґ', U'ҿ') ||
      within(U'Ạ', U'ỹ') || c == U'Ơ')
    return c | 1;
  return within(U'Ĺ', U'ň') || within(U'Ź', U'ž') ? c + (c & 1) : c;
}

void append_split(char32_t letter, std::string& text) {
  for (const auto& [mark, pairs] : accented_letters) {
    for (std::size_t i = 0; i < pairs.size(); i += 2) {
      if (pairs[i] != letter) continue;
      append_split(pairs[i + 1], text);
      return append_letter(mark, text);
    }
  }
  append_letter(letter, text);
}

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty() && may_be_blank(text.front())) {
    const auto* blank =
        std::find_if(blanks.begin(), blanks.end(), [&](auto b) { return text.starts_with(b); });
    if (blank == blanks.end()) break;
    text.remove_prefix(blank->size());
  }
  while (!text.empty() && may_be_blank(text.back())) {
    const auto* blank = std::find_if(blanks.begin(), blanks.end(), [&](auto b) { return text.ends_with(b); });
    if (blank == blanks.end()) break;
    text.remove_suffix(blank->size());
  }
  return text;
}

std::string fold_case(std::string_view text) {
  std::string folded =
      rewrite_letters(text, [](char32_t letter, std::string& to) { append_letter(lower_case(letter), to); });
  for (char& c : folded) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c + 0x20);
  }
  return folded;
}

std::string split_accents(std::string_view text) {
  return rewrite_letters(text, append_split);
}

std::string drop_accents(std::string_view text) {
  return rewrite_letters(split_accents(text), [](char32_t letter, std::string& to) {
    constexpr std::u32string_view struck = U"øłđı";
    if (letter == U'ß') {
      to += "ss";
    } else if (const std::size_t at = struck.find(letter); at != std::u32string_view::npos) {
      to += "oldi"[at];
    } else if (letter < 0x300 || letter > 0x36F) {
      append_letter(letter, to);
    }
  });
}

std::vector<std::string> split_at(std::string_view text, char separator) {
  std::vector<std::string> parts;
  while (true) {
    const std::size_t end = text.find(separator);
    parts.emplace_back(text.substr(0, end));
    if (end == std::string_view::npos) return parts;
    text.remove_prefix(end + 1);
  }
}

}  // namespace lamina
