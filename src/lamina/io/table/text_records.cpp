#include "lamina/io/table/text_records.hpp"

#include <algorithm>

#include "lamina/core/table/text.hpp"

namespace lamina::io {
namespace {

bool is_line_end(char c) {
  return c == '\n' || c == '\r';
}

Index count_line_ends(std::string_view text) {
  Index count = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (is_line_end(text[i]) && text.substr(i, 2) != "\r\n") ++count;
  }
  return count;
}

std::string halve_quotes(std::string_view text) {
  std::string halved;
  for (std::size_t i = 0; i < text.size(); i += text[i] == '"' ? 2 : 1) halved += text[i];
  return halved;
}

}  // namespace

bool RecordReader::next() {
  while (at_ < text_.size()) {
    read_record();
    if (std::any_of(cells_.begin(), cells_.end(), [](auto cell) { return !cell.empty(); })) return true;
  }
  return false;
}

void RecordReader::read_record() {
  cells_.clear();
  unescaped_.clear();
  stray_quote_ = false;
  line_ = next_line_++;
  while (true) {
    skip_padding();
    cells_.push_back(trim(at_ < text_.size() && text_[at_] == '"' ? read_quoted() : read_plain()));
    if (delimiter_ == spaces) skip_padding();
    if (at_ == text_.size()) return;
    if (is_line_end(text_[at_])) break;
    if (delimiter_ != spaces) ++at_;
  }
  at_ += text_.substr(at_, 2) == "\r\n" ? 2 : 1;
}

std::string_view RecordReader::read_plain() {
  const std::size_t start = at_;
  while (!ends_cell(at_)) ++at_;
  return text_.substr(start, at_ - start);
}

std::string_view RecordReader::read_quoted() {
  const std::size_t open = at_;
  std::size_t close = text_.find('"', open + 1);
  while (close != std::string_view::npos && text_.substr(close, 2) == "\"\"")
    close = text_.find('"', close + 2);
  if (close == std::string_view::npos) {
    stray_quote_ = true;
    return read_plain();
  }
  const std::string_view inside = text_.substr(open + 1, close - open - 1);
  const Index lines = count_line_ends(inside);
  at_ = close + 1;
  if (!trim(read_plain()).empty()) {  // as in: "Big" Lake
    stray_quote_ = stray_quote_ || lines > 0;
    at_ = open;
    return read_plain();
  }
  next_line_ += lines;
  return inside.find('"') == std::string_view::npos ? inside : unescaped_.emplace_back(halve_quotes(inside));
}

void RecordReader::skip_padding() {
  while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && delimiter_ != '\t'))) ++at_;
}

bool RecordReader::ends_cell(std::size_t at) const {
  if (at == text_.size()) return true;
  const char c = text_[at];
  return c == delimiter_ || is_line_end(c) || (c == '\t' && delimiter_ == spaces);
}

}  // namespace lamina::io
