// Any bytes must give a table whose numbers are finite or missing and whose rows join soundly, or an
// InputError. The length of the input picks the options.
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "lamina/core/error.hpp"
#include "lamina/geo/join.hpp"
#include "lamina/io/table/table_file.hpp"

namespace {

using lamina::Index;

void check_column(const lamina::Table& table, Index column) try {
  lamina::Warnings warnings;
  const std::vector<double> numbers = table.numbers(column, warnings);
  if (std::ssize(numbers) != table.rows()) std::abort();
  for (const double number : numbers) {
    if (std::isinf(number)) std::abort();
  }
  if (!table.find(table.names()[column]) && !table.names()[column].empty()) std::abort();
} catch (const lamina::InputError&) {
  return;
}

/// Joins the last column to the first one or two.
void check_join(const lamina::Table& table) {
  const std::array<Index, 1> whole{table.columns() - 1};
  const std::vector<Index> pieces = table.columns() > 2 ? std::vector<Index>{0, 1} : std::vector<Index>{0};
  for (const Index row : lamina::join_tables(table, whole, table, pieces).rows) {
    if (row < lamina::Join::unmatched || row >= table.rows()) std::abort();
  }
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) try {
  constexpr std::array encodings{"", "", "", "cp1251", "shift_jis"};
  lamina::TableOptions options{
      .encoding = encodings[size % encodings.size()], .missing = {"-99", "none"}, .columns = {"id", "v"}};
  if (size % 7 == 0) options.where = {"id=1"};
  lamina::Warnings warnings;
  lamina::Table table = lamina::io::parse_table({bytes, bytes + size}, "input", warnings, options);
  lamina::select_data(table, options, warnings);
  if (table.rows() == 0) std::abort();
  for (Index column = 0; column < table.columns(); ++column) check_column(table, column);
  check_join(table);
  return 0;
} catch (const lamina::InputError&) {
  return 0;
}
