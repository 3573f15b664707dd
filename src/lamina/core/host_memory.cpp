#include "lamina/core/host_memory.hpp"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

namespace lamina {
namespace {

// A batch system limits an ancestor of the job step's group, so every level is read.
Index limit_along(const std::string& root, std::string group, const char* file, Index limit) {
  while (true) {
    std::ifstream in(root + group + "/" + file);
    Index value = 0;
    if (in >> value && value > 0) limit = std::min(limit, value);
    const auto slash = group.rfind('/');
    if (slash == std::string::npos) return limit;
    group.erase(slash);
  }
}

}  // namespace

Index host_memory_limit() {
  Index limit = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  rlimit space{};
  if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur < static_cast<rlim_t>(limit)) {
    limit = static_cast<Index>(space.rlim_cur);
  }
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string version_one = ":memory:";
    if (line.starts_with("0::")) {
      limit = limit_along("/sys/fs/cgroup", line.substr(3), "memory.max", limit);
    } else if (const auto at = line.find(version_one); at != std::string::npos) {
      limit = limit_along("/sys/fs/cgroup/memory", line.substr(at + version_one.size()),
                          "memory.limit_in_bytes", limit);
    }
  }
  return limit;
}

Index resident_bytes() {
  std::ifstream in("/proc/self/statm");
  Index size = 0;
  Index resident = 0;
  Index shared = 0;
  in >> size >> resident >> shared;
  return (resident - shared) * sysconf(_SC_PAGESIZE);
}

std::string format_bytes(double bytes) {
  constexpr std::array units{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, bytes < 100 && unit > 0 ? 1 : 0, units[unit]);
}

}  // namespace lamina
