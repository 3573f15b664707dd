#include "lamina/io/table/table_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "lamina/core/error.hpp"
#include "lamina/core/table/marks.hpp"
#include "lamina/core/table/text.hpp"
#include "lamina/io/table/text_records.hpp"

namespace lamina::io {
namespace {

Index width_of(const TextRecord& record) {
  return std::ssize(record.cells);
}

/// The cells with content. An unnamed first column, as ImageJ and pandas write it, counts as one.
Index filled_cells(const TextRecord& record) {
  const auto& cells = record.cells;
  const bool unnamed_first = cells.size() > 1 && cells[0].empty() && !cells[1].empty();
  return std::count_if(cells.begin(), cells.end(), [](const auto& cell) { return !cell.empty(); }) +
         (unnamed_first ? 1 : 0);
}

bool is_number_cell(const std::string& cell) {
  const MarkedNumber marked = read_marked_number(cell);
  return marked.number.any() && !marked.capped;  // 65+ may name a column
}

bool has_only_words(const TextRecord& record) {
  return !has_number(record) && std::none_of(record.cells.begin(), record.cells.end(), [](const auto& cell) {
    return !cell.empty() && is_missing(cell);
  });
}

bool has_only_numbers(const TextRecord& record) {
  return !record.cells.front().empty() &&
         std::all_of(record.cells.begin(), record.cells.end(),
                     [](const auto& cell) { return is_missing(cell) || is_number_cell(cell); });
}

/// The most common measure among the records; the largest of equally common ones.
Index commonest(std::span<const TextRecord> records, Index (*measure)(const TextRecord&)) {
  std::map<Index, Index> counts;
  for (const TextRecord& record : records) ++counts[measure(record)];
  const auto rarer = [](const auto& a, const auto& b) { return a.second < b.second; };
  return std::max_element(counts.rbegin(), counts.rend(), rarer)->first;
}

/// The first record that is about as full as the data, unless a likelier header follows it.
Index header_position(std::span<const TextRecord> sample) {
  const Index typical = commonest(sample, filled_cells);
  const auto full_enough = [&](const TextRecord& record) { return 2 * filled_cells(record) > typical; };
  Index header = std::find_if(sample.begin(), sample.end(), full_enough) - sample.begin();
  Index data = header + 1;
  const auto is_data = [&](const TextRecord& record) {
    return !has_only_words(record) && full_enough(record);
  };
  while (data < std::ssize(sample) && !is_data(sample[data])) ++data;
  if (data == std::ssize(sample)) return header;
  for (Index next = header + 1; next < data; ++next) {
    const Index filled = filled_cells(sample[header]);
    const std::string& first_cell = sample[header].cells.front();
    const bool reads_as_title =
        first_cell.starts_with('#') || (typical == 1 && first_cell.find(' ') != std::string::npos);
    const bool set_apart = reads_as_title || sample[next].line > sample[next - 1].line + 1 ||
                           filled < typical || (filled > typical && filled_cells(sample[next]) == typical);
    if (set_apart && filled_cells(sample[next]) >= typical) header = next;
  }
  return header;
}

/// How many of `wanted` a record names. Numbers alone, such as a year, do not count, as data have them too.
Index names_in(const TextRecord& record, std::span<const std::string> wanted) {
  Index found = 0;
  bool has_word = false;
  for (const std::string& name : wanted) {
    const std::string folded = fold_case(trim(name));
    const auto same = [&](const std::string& cell) { return fold_case(cell) == folded; };
    if (folded.empty() || std::ranges::none_of(record.cells, same)) continue;
    ++found;
    has_word = has_word || !read_number(folded).any();
  }
  return has_word ? found : 0;
}

/// The likely header, unless a record near it names more of `wanted`, as one below a row of groups does.
Index header_naming(std::span<const TextRecord> sample, std::span<const std::string> wanted) {
  constexpr Index reach = 3;
  const Index likely = header_position(sample);
  Index best = likely;
  for (Index i = std::max<Index>(likely - reach, 0); i <= std::min(likely + reach, std::ssize(sample) - 2);
       ++i) {
    const bool full = 2 * filled_cells(sample[i]) > filled_cells(sample[likely]);
    if (full && names_in(sample[i], wanted) > names_in(sample[best], wanted)) best = i;
  }
  return best;
}

/// Counts the records of the usual width, twice if they hold a number; 0 if the split makes no table.
Index split_score(std::span<const TextRecord> sample) {
  if (sample.empty()) return 0;
  const Index width = commonest(sample, width_of);
  if (width < 2) return 0;
  const bool title_over_numbers = width == 2 && has_only_numbers(sample[header_position(sample)]);
  if (title_over_numbers) return 0;  // one column with decimal commas or spaced thousands
  Index score = 0;
  for (const TextRecord& record : sample) {
    if (width_of(record) == width) score += has_number(record) ? 2 : 1;
  }
  return score;
}

/// Whether the first record and some later one are split, however unevenly.
bool is_ragged_table(std::span<const TextRecord> sample) {
  return !sample.empty() && filled_cells(sample.front()) > 1 &&
         std::any_of(sample.begin() + 1, sample.end(),
                     [](const TextRecord& r) { return filled_cells(r) > 1; });
}

}  // namespace

bool has_number(const TextRecord& record) {
  return std::ranges::any_of(record.cells, is_number_cell);
}

std::vector<TextRecord> sample_records(std::string_view text, char delimiter) {
  std::vector<TextRecord> sample;
  RecordReader reader(text, delimiter);
  while (std::ssize(sample) < sampled_records && reader.next()) {
    sample.push_back({{reader.cells().begin(), reader.cells().end()}, reader.line()});
  }
  return sample;
}

char detect_delimiter(std::string_view text) {
  char best = RecordReader::none;
  Index best_score = 0;
  for (const char delimiter : {'\t', ';', '|', ',', RecordReader::spaces}) {
    // Cells set apart by tabs may be empty or hold spaces, which a split at blanks would misplace.
    if (delimiter == RecordReader::spaces && best == '\t' && best_score > 1) break;
    const std::vector<TextRecord> sample = sample_records(text, delimiter);
    const Index least = delimiter != RecordReader::spaces && is_ragged_table(sample) ? 1 : 0;
    const Index score = std::max(split_score(sample), least);
    if (score > best_score) {
      best = delimiter;
      best_score = score;
    }
  }
  return best;
}

Index columns_found(std::span<const TextRecord> sample, std::span<const std::string> wanted) {
  return sample.empty() ? 0 : names_in(sample[header_naming(sample, wanted)], wanted);
}

Header read_header(std::span<const TextRecord> sample, std::span<const std::string> wanted,
                   const std::string& source, Warnings& warnings) {
  if (sample.empty())
    throw InputError(fmt::format("{}: the table is empty; it needs a header and rows", source));
  const Index position = header_naming(sample, wanted);
  const TextRecord& record = sample[position];
  if (has_only_numbers(record)) {
    throw InputError(
        fmt::format("{}, line {}: numbers stand where the header should; add a row of column names", source,
                    record.line));
  }
  if (position > 0) {
    warnings.push_back(fmt::format("{}: line {} is taken as the header, and {} above it skipped", source,
                                   record.line, count_of(position, "title row")));
  }
  Header header{position, record.cells};
  while (header.names.back().empty()) header.names.pop_back();
  return header;
}

}  // namespace lamina::io
