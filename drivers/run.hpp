#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/command.hpp"
#include "drivers/console.hpp"
#include "drivers/summary.hpp"
#include "lamina/core/context.hpp"
#include "lamina/io/output_folder.hpp"
#include "lamina/report/page.hpp"

namespace lamina::cli {

/// The options of every command that writes results.
[[nodiscard]] OptionGroup run_options();

/// What such a command works with: a context, the output folder, the warnings and the progress display.
class Run {
 public:
  /// Claims the output folder for `files`, so make it before any work. `inputs` are never replaced.
  Run(const Arguments& arguments, std::vector<std::string> files, std::vector<std::filesystem::path> inputs);

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] const io::OutputFolder& folder() const { return folder_; }
  /// For the report: the command line, and the warnings so far.
  [[nodiscard]] report::RunRecord record() const;

  /// Prints the warning now, and keeps it for the summary and the report.
  void warn(std::string message);

  /// Adds the fields that every summary has, moves the files into the folder, and prints `result`.
  void finish(Summary summary, std::string_view result);

 private:
  std::string command_;
  std::string command_line_;
  bool quiet_;
  ProgressDisplay progress_;
  Context context_;
  io::OutputFolder folder_;
  std::vector<std::string> warnings_;
};

}  // namespace lamina::cli
