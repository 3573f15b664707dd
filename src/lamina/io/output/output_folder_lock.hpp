#pragma once

#include <filesystem>
#include <vector>

namespace lamina::io {

/// Makes a folder if need be, and keeps other runs out of it. The lock ends with the object or the process.
/// Folders that it made are removed with it if they are empty.
class OutputFolderLock {
 public:
  /// Throws InputError if `folder` is a file or another run holds it, and OutputError if it is not writable.
  explicit OutputFolderLock(const std::filesystem::path& folder);
  ~OutputFolderLock();
  OutputFolderLock(const OutputFolderLock&) = delete;
  OutputFolderLock& operator=(const OutputFolderLock&) = delete;

  /// False on a file system without locks, where another run may be at work in the folder.
  [[nodiscard]] bool exclusive() const { return exclusive_; }

 private:
  void make(const std::filesystem::path& folder);
  bool try_to_lock();
  void remove_empty_folders() noexcept;

  std::filesystem::path file_;
  /// Innermost first.
  std::vector<std::filesystem::path> made_;
  int descriptor_ = -1;
  bool exclusive_ = false;
};

}  // namespace lamina::io
