#include "drivers/cli/table_options.hpp"

#include <fmt/format.h>

#include "lamina/core/error.hpp"
#include "lamina/core/table/keys.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina::cli {

OptionGroup table_options() {
  return {"Tables",
          {{"--sheet", "NAME", "the sheet of a workbook (default: the first that has the columns)"},
           {"--encoding", "NAME", "the code page of text that is not Unicode, such as cp1251 or gbk"},
           {"--missing", "TEXT[,TEXT...]", "further texts or numbers that stand for no value", Takes::list},
           {"--where", "COL=VALUE", "use only the rows with this value; may be repeated", Takes::repeated}}};
}

TableOptions table_asked(const Arguments& arguments) {
  TableOptions options{.sheet = arguments.text("--sheet"),
                       .encoding = arguments.text("--encoding"),
                       .missing = arguments.all("--missing"),
                       .where = arguments.all("--where")};
  if (arguments.has("--key")) options.columns = split_at(sides_of_key(arguments.text("--key")).second, ',');
  for (const char* option :
       {"--value", "--count", "--cases", "--expected", "--population", "--trials", "--weights", "--coords",
        "--covariates", "--label", "--column", "--counts", "--upper"}) {
    for (std::string& name : arguments.all(option)) options.columns.push_back(std::move(name));
  }
  return options;
}

void require_table(const Arguments& arguments, std::string_view table) {
  for (const char* option : {"--sheet", "--missing", "--where"}) {
    if (arguments.has(option) && !arguments.has(table))
      throw InputError(fmt::format("{} is about a table, but there is none; give {}", option,
                                   table == "data" ? "DATA" : table));
  }
}

}  // namespace lamina::cli
