#pragma once

#include "drivers/cli/command.hpp"
#include "lamina/core/table/table_options.hpp"

namespace lamina::cli {

/// --sheet, --encoding, --missing and --where.
[[nodiscard]] OptionGroup table_options();

/// Those options, with every column that the command's other options name.
[[nodiscard]] TableOptions table_asked(const Arguments& arguments);

/// Refuses the options that pick from a table, if the option `table` does not give one.
void require_table(const Arguments& arguments, std::string_view table);

}  // namespace lamina::cli
