#include "lamina/io/output/output_folder_lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "lamina/core/error.hpp"

namespace lamina::io {
namespace {

[[noreturn]] void refuse_unwritable(const std::filesystem::path& folder, const std::error_code& cause) {
  throw OutputError(fmt::format("cannot write to the folder {}: {}; name another with `output`",
                                folder.string(), cause.message()));
}

bool is_open_at(int descriptor, const std::filesystem::path& path) {
  struct stat opened{};
  struct stat named{};
  return ::fstat(descriptor, &opened) == 0 && ::stat(path.c_str(), &named) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

}  // namespace

OutputFolderLock::OutputFolderLock(const std::filesystem::path& folder) : file_(folder / ".lamina-lock") {
  try {
    do {
      make(folder);
    } while (!try_to_lock());
  } catch (...) {
    remove_empty_folders();
    throw;
  }
}

OutputFolderLock::~OutputFolderLock() {
  ::unlink(file_.c_str());
  ::close(descriptor_);
  remove_empty_folders();
}

void OutputFolderLock::make(const std::filesystem::path& folder) {
  std::error_code error;
  if (std::filesystem::exists(folder, error) && !std::filesystem::is_directory(folder, error)) {
    throw InputError(fmt::format("{} is a file; `output` takes the folder for the results", folder.string()));
  }
  std::filesystem::path reached;
  for (const std::filesystem::path& part : folder) {
    reached /= part;
    if (std::filesystem::is_directory(reached, error)) continue;
    if (std::filesystem::create_directory(reached, error)) made_.insert(made_.begin(), reached);
    if (error) refuse_unwritable(folder, error);
  }
}

/// False if the run before removed the lock's file between our opening and locking it.
bool OutputFolderLock::try_to_lock() {
  // A file rather than the folder itself, since NFS shares only the locks of files among its clients.
  descriptor_ = ::open(file_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
  if (descriptor_ < 0) refuse_unwritable(file_.parent_path(), {errno, std::generic_category()});
  exclusive_ = ::flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
  if (!exclusive_ && errno == EWOULDBLOCK) {
    ::close(descriptor_);
    throw InputError(
        fmt::format("another run of lamina is writing to {}; wait, or name another folder with `output`",
                    file_.parent_path().string()));
  }
  if (!exclusive_ || is_open_at(descriptor_, file_)) return true;
  ::close(descriptor_);
  return false;
}

void OutputFolderLock::remove_empty_folders() noexcept {
  for (const std::filesystem::path& folder : made_) ::rmdir(folder.c_str());
}

}  // namespace lamina::io
