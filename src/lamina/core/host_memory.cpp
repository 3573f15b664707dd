#include "lamina/core/host_memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

namespace lamina {
namespace {

// A batch system limits an ancestor of the job step's group, so every level is read.
void lower_along(const std::string& root, std::string group, const char* file, std::optional<Index>& limit) {
  while (true) {
    std::ifstream in(root + group + "/" + file);
    Index value = 0;
    if (in >> value && value > 0) limit = std::min(limit.value_or(value), value);
    const auto slash = group.rfind('/');
    if (slash == std::string::npos) return;
    group.erase(slash);
  }
}

struct MemoryInUse {
  Index mapped = 0;
  Index own = 0;
};

MemoryInUse memory_in_use() {
  std::ifstream in("/proc/self/statm");
  Index size = 0;
  Index resident = 0;
  Index shared = 0;
  in >> size >> resident >> shared;
  return {size * sysconf(_SC_PAGESIZE), (resident - shared) * sysconf(_SC_PAGESIZE)};
}

}  // namespace

std::optional<Index> cgroup_memory_limit(const std::string& root) {
  std::optional<Index> limit;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string version_one = ":memory:";
    if (line.starts_with("0::")) {
      lower_along(root + "/sys/fs/cgroup", line.substr(3), "memory.max", limit);
    } else if (const auto at = line.find(version_one); at != std::string::npos) {
      lower_along(root + "/sys/fs/cgroup/memory", line.substr(at + version_one.size()),
                  "memory.limit_in_bytes", limit);
    }
  }
  return limit;
}

Index node_memory() {
  const Index fitted = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  return std::min(fitted, cgroup_memory_limit().value_or(fitted));
}

Index host_memory_limit(int threads) {
  Index limit = node_memory();
  rlimit space{};
  if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur < rlim_t{1} << 62U) {
    const MemoryInUse used = memory_in_use();
    const Index idle = used.mapped - used.own + threads * address_space_per_thread;
    limit = std::clamp<Index>(static_cast<Index>(space.rlim_cur) - idle, 0, limit);
  }
  return limit;
}

Index resident_bytes() {
  return memory_in_use().own;
}

Index peak_resident_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return Index{usage.ru_maxrss} * 1024;
}

std::string format_bytes(double bytes) {
  constexpr std::array units{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, bytes < 100 && unit > 0 ? 1 : 0, units[unit]);
}

}  // namespace lamina
