#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "lamina/io/output/output_folder_lock.hpp"

namespace lamina::io {

struct OutputOptions {
  /// The plain names of the files that the run will write, other than the summary.
  std::vector<std::string> files;
  /// What the run reads. These are never replaced or removed.
  std::vector<std::filesystem::path> inputs;
  bool overwrite = false;
};

/// The folder of one run's results. Files are written to a hidden folder within it, and commit() moves them
/// in, the summary last. Until then earlier results stay as they are, and without it nothing is left.
///
/// A summary whose `program` is "lamina" lists its run's `files`; commit() removes those of the earlier run.
class OutputFolder {
 public:
  static constexpr std::string_view summary_name = "summary.json";

  /// Throws InputError if a result would replace an input, or any file without `overwrite`, or if another
  /// run holds the folder. Throws OutputError if the folder is not writable.
  OutputFolder(std::filesystem::path folder, OutputOptions options);
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return folder_; }
  [[nodiscard]] const std::vector<std::string>& files() const { return options_.files; }

  /// Where to write `name`, which is one of files().
  [[nodiscard]] std::filesystem::path staged(std::string_view name) const;
  /// Writes the whole of `name`, which is one of files(). Throws OutputError.
  void write(std::string_view name, std::string_view text) const;

  /// Moves files() in, and then the summary. If it throws OutputError, the earlier results are still there.
  void commit(std::string_view summary);

 private:
  [[nodiscard]] std::vector<std::string> results() const;
  [[nodiscard]] bool is_input(const std::string& name) const;
  void check_replaceable() const;
  [[nodiscard]] std::vector<std::string> superseded() const;

  std::filesystem::path folder_;
  OutputOptions options_;
  OutputFolderLock lock_;
  std::filesystem::path staging_;
};

}  // namespace lamina::io
