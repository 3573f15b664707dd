#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>

namespace lamina::io {

/// Lets the disk work while the run does, so that the flush before a commit has little left to wait for.
inline void start_writeback([[maybe_unused]] const std::filesystem::path& path) {
#ifdef __linux__
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  ::sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
  ::close(descriptor);
#endif
}

}  // namespace lamina::io
