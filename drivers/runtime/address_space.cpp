// OpenBLAS maps a buffer for each thread as it loads, and tries for ever if the address-space limit refuses
// one. So a limit that is too small is caught here, before any library starts.
#include <cstdlib>

#if defined(__linux__) && defined(__GLIBC__)

#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>

#include "lamina/core/host_memory.hpp"

extern "C" [[gnu::weak]] const char* openblas_get_config();

namespace lamina::cli {
namespace {

Index leading_integer(std::string_view text) {
  Index number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

Index bytes_mapped_at_start() {
  std::array<char, 32> text{};
  const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  const auto length = static_cast<std::size_t>(std::max<ssize_t>(read(file, text.data(), text.size()), 0));
  close(file);
  return leading_integer({text.data(), length}) * getpagesize();
}

Index threads_at_start(char** environment) {
  constexpr Index most_in_openblas = 64;
  constexpr std::string_view name = "OMP_NUM_THREADS=";
  cpu_set_t cores;
  Index threads = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : most_in_openblas;
  for (; *environment != nullptr; ++environment) {
    const std::string_view entry = *environment;
    const Index asked = entry.starts_with(name) ? leading_integer(entry.substr(name.size())) : 0;
    if (asked > 0) threads = std::min(threads, asked);
  }
  return std::min(threads, most_in_openblas);
}

void require_address_space(int /*count*/, char** /*words*/, char** environment) {
  rlimit space{};
  if (openblas_get_config == nullptr || getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur == RLIM_INFINITY)
    return;
  // The first call takes one buffer more, and the rest allows for a stack and the libraries' own start.
  const Index need =
      bytes_mapped_at_start() + (threads_at_start(environment) + 1) * blas_buffer_bytes + (Index{48} << 20U);
  if (space.rlim_cur >= static_cast<rlim_t>(need)) return;
  std::array<char, 24> digits{};
  const char* end = std::to_chars(digits.begin(), digits.end(), (need >> 20U) + 1).ptr;
  for (const std::string_view part :
       {std::string_view("lamina: error: the libraries need about "), std::string_view(digits.data(), end),
        std::string_view(" MiB of address space to start; raise ulimit -v, or lower OMP_NUM_THREADS\n")}) {
    if (write(STDERR_FILENO, part.data(), part.size()) < 0) break;
  }
  _exit(2);
}

[[gnu::section(".preinit_array"), gnu::used]] void (*const before_libraries)(int, char**,
                                                                             char**) = require_address_space;

}  // namespace
}  // namespace lamina::cli

#endif
