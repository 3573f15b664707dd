#include "lamina/geo/join.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "lamina/core/error.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina {
namespace {

using KeyForm = std::string (*)(std::string_view);

/// Stands between the parts of a key that are compared one by one.
constexpr char part_mark = '\x1F';

/// How the columns of a key are put together.
struct KeySpelling {
  std::string separator;
  /// The digits that zeros bring each column's whole numbers up to; empty for none.
  std::vector<std::size_t> widths;
};

/// The key of one side.
struct KeyCells {
  const Table& table;
  std::span<const Index> columns;

  /// Empty if a part is.
  [[nodiscard]] std::string text(Index row, const KeySpelling& spelling) const {
    std::string key;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      std::string part(table.text(row, columns[k]));
      if (trim(part).empty()) return "";
      if (k > 0) key += spelling.separator;
      if (!spelling.widths.empty()) {
        part = canonical_key(part);
        key.append(spelling.widths[k] - std::min(part.size(), spelling.widths[k]), '0');
      }
      key += part;
    }
    return key;
  }

  [[nodiscard]] std::vector<std::string> texts(const KeySpelling& spelling) const {
    std::vector<std::string> keys(table.rows());
    for (Index row = 0; row < table.rows(); ++row) keys[row] = text(row, spelling);
    return keys;
  }

  /// "column 'a'" or "columns 'a', 'b'".
  [[nodiscard]] std::string named() const {
    std::vector<std::string> names(columns.size());
    std::ranges::transform(columns, names.begin(), [&](Index c) { return in_quotes(table.names()[c]); });
    return (names.size() == 1 ? "column " : "columns ") + list_names(names);
  }

  [[nodiscard]] std::string sample() const {
    std::vector<std::string> keys(std::min<Index>(table.rows(), 3));
    for (Index row = 0; row < std::ssize(keys); ++row) keys[row] = in_quotes(text(row, {","}));
    return fmt::format("{} of {} ({})", named(), table.source(), list_names(keys));
  }
};

std::string key_in_form(const std::string& key, KeyForm form) {
  if (key.find(part_mark) == std::string::npos) return form(key);
  std::string parts;
  for (const std::string& part : split_at(key, part_mark)) parts += form(part) + part_mark;
  return parts;
}

/// A spreadsheet may have stripped the zeros that fill each part of a code up to its width.
std::vector<KeySpelling> possible_spellings(const KeyCells& pieces) {
  constexpr std::size_t most_zeros = 4;
  constexpr std::size_t most_spellings = 700;
  std::vector<KeySpelling> spellings{{"", std::vector<std::size_t>(pieces.columns.size())}};
  for (std::size_t k = 0; k < pieces.columns.size(); ++k) {
    std::size_t longest = 0;
    for (Index row = 0; row < pieces.table.rows(); ++row)
      longest = std::max(longest, canonical_key(pieces.table.text(row, pieces.columns[k])).size());
    std::vector<KeySpelling> longer;
    for (KeySpelling spelling : spellings) {
      for (std::size_t zeros = 0; zeros <= most_zeros && longer.size() < most_spellings; ++zeros) {
        spelling.widths[k] = longest + zeros;
        longer.push_back(spelling);
      }
    }
    spellings = std::move(longer);
  }
  for (const char* separator : {", ", ",", " ", "|", ":", "/", ".", "_", "-", ""})
    spellings.insert(spellings.begin(), KeySpelling{separator});
  return spellings;
}

/// The first spelling under which most of a sample of `pieces` are among the `whole` keys.
KeySpelling best_spelling(const KeyCells& pieces, std::span<const std::string> whole) {
  constexpr Index sampled_rows = 4000;
  std::unordered_set<std::string> known;
  for (const std::string& key : whole) known.insert(folded_key(key));
  known.erase("");
  const Index rows = pieces.table.rows();
  KeySpelling best;
  std::size_t most = 0;
  for (const KeySpelling& spelling : possible_spellings(pieces)) {
    std::unordered_set<std::string> found;
    for (Index row = 0; row < rows; row += 1 + rows / sampled_rows) {
      std::string key = folded_key(pieces.text(row, spelling));
      if (known.contains(key)) found.insert(std::move(key));
    }
    if (found.size() <= most) continue;
    most = found.size();
    best = spelling;
  }
  return best;
}

/// The first two rows that hold a key.
struct KeyRows {
  Index first = Join::unmatched;
  Index second = Join::unmatched;
  /// Whether keys that differ have this form.
  bool confused = false;
};

std::unordered_map<std::string, KeyRows> rows_by_key(std::span<const std::string> keys, KeyForm form) {
  std::unordered_map<std::string, KeyRows> found;
  found.reserve(keys.size());
  for (Index row = 0; row < std::ssize(keys); ++row) {
    KeyRows& rows = found[key_in_form(keys[row], form)];
    if (rows.first == Join::unmatched) {
      rows.first = row;
      continue;
    }
    if (rows.second == Join::unmatched) rows.second = row;
    if (key_in_form(keys[row], canonical_key) != key_in_form(keys[rows.first], canonical_key))
      rows.confused = true;
  }
  found.erase("");
  return found;
}

/// Names the column with the fewest values in which two rows differ, such as the year.
std::string remedy_for_repeat(const Table& table, KeyRows rows) {
  std::string remedy = "keep one row for each region";
  Index fewest = table.rows() / 2 + 1;
  for (Index column = 0; column < table.columns(); ++column) {
    const std::string_view text = table.text(rows.second, column);
    if (text == table.text(rows.first, column) || table.names()[column].empty()) continue;
    const std::vector<std::string> values = table.distinct(column);
    if (std::ssize(values) >= fewest) continue;
    fewest = std::ssize(values);
    remedy = fmt::format("column {} tells them apart ({}), so pick rows as in `where {}={}`",
                         in_quotes(table.names()[column]), list_names(values), table.names()[column], text);
  }
  return remedy;
}

std::string readable_key(std::string key) {
  std::ranges::replace(key, part_mark, ',');
  return key;
}

/// Gives a row to each region that still lacks one and has its key in `form`. Returns those regions.
std::vector<Index> match_in_form(const KeyCells& theirs, KeyForm form, Join& join) {
  if (std::ranges::find(join.rows, Join::unmatched) == join.rows.end()) return {};
  const auto regions = rows_by_key(join.region_keys, form);
  const auto table = rows_by_key(join.table_keys, form);
  std::vector<Index> matched;
  for (Index region = 0; region < std::ssize(join.rows); ++region) {
    if (join.rows[region] != Join::unmatched) continue;
    const auto found = table.find(key_in_form(join.region_keys[region], form));
    if (found == table.end() || found->second.confused || regions.at(found->first).confused) continue;
    const KeyRows rows = found->second;
    if (rows.second != Join::unmatched) {
      throw InputError(fmt::format("{}: the key {} in {} is repeated, on {} and {}; {}",
                                   theirs.table.source(),
                                   in_quotes(readable_key(join.table_keys[rows.first])), theirs.named(),
                                   theirs.table.place(rows.first), theirs.table.place(rows.second),
                                   remedy_for_repeat(theirs.table, rows)));
    }
    join.rows[region] = rows.first;
    matched.push_back(region);
  }
  return matched;
}

void spell_keys(const KeyCells& ours, const KeyCells& theirs, Join& join) {
  const KeySpelling by_parts{std::string(1, part_mark)};
  join.region_keys = ours.texts(by_parts);
  join.table_keys = theirs.texts(by_parts);
  if (ours.columns.size() == theirs.columns.size()) return;
  if (ours.columns.size() == 1) {
    join.table_keys = theirs.texts(best_spelling(theirs, join.region_keys));
  } else if (theirs.columns.size() == 1) {
    join.region_keys = ours.texts(best_spelling(ours, join.table_keys));
  } else {
    throw InputError(fmt::format("`key` pairs {} with {}; give as many on both sides, or one on either",
                                 ours.named(), theirs.named()));
  }
}

}  // namespace

Join join_tables(const Table& regions, std::span<const Index> region_key, const Table& table,
                 std::span<const Index> table_key) {
  const KeyCells ours{regions, region_key};
  const KeyCells theirs{table, table_key};
  Join join{.rows = std::vector<Index>(regions.rows(), Join::unmatched)};
  spell_keys(ours, theirs, join);
  match_in_form(theirs, canonical_key, join);
  match_in_form(theirs, folded_key, join);
  const std::vector<Index> guessed = match_in_form(theirs, unaccented_key, join);
  for (std::string& key : join.region_keys) key = readable_key(std::move(key));
  for (std::string& key : join.table_keys) key = readable_key(std::move(key));
  if (!guessed.empty()) {
    join.warnings.push_back(fmt::format("{}: matched {} without regard to accents, such as {} with {}",
                                        table.source(), count_of(std::ssize(guessed), "key"),
                                        in_quotes(join.table_keys[join.rows[guessed.front()]]),
                                        in_quotes(join.region_keys[guessed.front()])));
  }

  std::vector<bool> used(table.rows());
  for (const Index row : join.rows) {
    if (row != Join::unmatched) used[row] = true;
  }
  for (Index row = 0; row < table.rows(); ++row) {
    if (!used[row]) join.spare_rows.push_back(row);
  }
  if (std::ssize(join.spare_rows) == table.rows()) {
    throw InputError(
        fmt::format("no key matches between {} and {}; give `key` two columns that hold the same codes",
                    ours.sample(), theirs.sample()));
  }
  return join;
}

Join join_tables(const Table& regions, Index region_key, const Table& table, Index table_key) {
  return join_tables(regions, std::span(&region_key, 1), table, std::span(&table_key, 1));
}

}  // namespace lamina
