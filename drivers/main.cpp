#include <csignal>
#include <cstdio>
#include <new>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "drivers/cli/command.hpp"
#include "drivers/runtime/launch.hpp"
#include "lamina/core/error.hpp"

namespace {

constexpr int bad_usage_or_input = 2;
constexpr int other_failure = 1;

}  // namespace

int main(int argc, char** argv) {
  // Past the limit on a file's size, a write then fails as on a full disk, and the run cleans up.
  std::signal(SIGXFSZ, SIG_IGN);
  // Whole lines, so that the messages of processes that share a log do not mix.
  std::setvbuf(stderr, nullptr, _IOLBF, BUFSIZ);
#ifdef __GLIBC__
  // glibc works up to these as blocks are freed. Starting there, a short run reuses pages instead of clearing
  // new ones.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
  try {
    const std::vector<std::string> words(argv + 1, argv + argc);
    lamina::cli::start_launch(words);
    lamina::cli::dispatch(words);
  } catch (const lamina::RankFailure& failure) {
    return lamina::cli::end_launch(failure.status, nullptr);
  } catch (const lamina::InputError& error) {
    return lamina::cli::end_launch(bad_usage_or_input, lamina::cli::with_flags(error.what()).c_str());
  } catch (const std::bad_alloc&) {
    return lamina::cli::end_launch(other_failure,
                                   "out of memory; use a coarser grid or fewer data, or give the run more");
  } catch (const std::exception& error) {
    return lamina::cli::end_launch(other_failure, lamina::cli::with_flags(error.what()).c_str());
  }
  return std::fflush(stdout) == 0 ? lamina::cli::end_launch(0, nullptr)
                                  : lamina::cli::end_launch(other_failure, "cannot write to standard output");
}
