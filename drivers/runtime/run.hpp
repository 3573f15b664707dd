#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "drivers/cli/command.hpp"
#include "drivers/cli/console.hpp"
#include "lamina/io/checkpoint.hpp"
#include "lamina/report/save.hpp"

namespace lamina::cli {

/// The options of every command that writes results.
[[nodiscard]] OptionGroup run_options();

/// Ends a rank that has nothing to do.
class RankLeaves : public RankFailure {
 public:
  RankLeaves() : RankFailure(0) {}
};

/// What such a command works with: a context, the output folder and the progress display.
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
  [[nodiscard]] const std::filesystem::path& folder() const { return folder_.value().path(); }

  /// Has `write` stage the files, moves them into the folder, and prints the result.
  void finish(const std::function<report::Written(report::Output&)>& write);
  /// The same for a workflow's result.
  void save(const auto& result) {
    finish([&](report::Output& output) { return report::write(result, output); });
  }

 private:
  report::Caller caller_;
  bool quiet_;
  ProgressDisplay progress_;
  std::optional<io::OutputFolder> folder_;
  std::shared_ptr<io::FileJournal> journal_;
  Context context_;
};

}  // namespace lamina::cli
