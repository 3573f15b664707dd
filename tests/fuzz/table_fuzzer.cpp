// Any bytes must give a table whose numbers are finite or missing, or an InputError.
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "lamina/core/error.hpp"
#include "lamina/io/table/table_file.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) try {
  lamina::Warnings warnings;
  const lamina::Table table = lamina::io::parse_table({bytes, bytes + size}, "input", warnings);
  for (lamina::Index column = 0; column < table.columns(); ++column) {
    const std::vector<double> numbers = table.numbers(column, warnings);
    if (std::ssize(numbers) != table.rows()) std::abort();
    for (const double number : numbers) {
      if (std::isinf(number)) std::abort();
    }
    if (!table.find(table.names()[column]) && !table.names()[column].empty()) std::abort();
  }
  return 0;
} catch (const lamina::InputError&) {
  return 0;
}
