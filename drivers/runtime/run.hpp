#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/cli/command.hpp"
#include "drivers/cli/console.hpp"
#include "lamina/core/context.hpp"
#include "lamina/io/checkpoint.hpp"
#include "lamina/io/output/output_folder.hpp"
#include "lamina/io/output/summary.hpp"
#include "lamina/report/page.hpp"

namespace lamina::cli {

using io::Field;
using io::Record;
using io::Summary;

/// The options of every command that writes results.
[[nodiscard]] OptionGroup run_options();

/// Ends a rank that has nothing to do.
class RankLeaves : public RankFailure {
 public:
  RankLeaves() : RankFailure(0) {}
};

/// What such a command works with: a context, the output folder, the warnings and the progress display.
class Run {
 public:
  /// What the ranks other than the first do.
  enum class Others { leave, share };
  /// Claims the output folder for `files`, so make it before any work. `inputs` are never replaced.
  /// If the others `leave`, their constructor throws RankLeaves. If they `share`, searches keep a checkpoint.
  Run(const Arguments& arguments, std::vector<std::string> files, std::vector<std::filesystem::path> inputs,
      Others others = Others::leave);
  ~Run();
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  [[nodiscard]] const Context& context() const { return context_; }
  /// Only the first rank writes, and has the folder.
  [[nodiscard]] bool writes() const { return folder_.has_value(); }
  [[nodiscard]] const io::OutputFolder& folder() const { return folder_.value(); }
  /// Ends the work that the ranks share, and returns writes().
  [[nodiscard]] bool part();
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
  Index ranks_;
  bool parted_ = false;
  ProgressDisplay progress_;
  std::optional<io::OutputFolder> folder_;
  std::shared_ptr<io::FileJournal> journal_;
  Context context_;
  std::vector<std::string> warnings_;
};

}  // namespace lamina::cli
