#include <array>
#include <csignal>
#include <cstdio>
#include <new>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "drivers/command.hpp"
#include "drivers/launch.hpp"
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
    const std::array commands{
        lamina::cli::map_command(),     lamina::cli::fit_command(),    lamina::cli::classify_command(),
        lamina::cli::predict_command(), lamina::cli::unfold_command(), lamina::cli::invert_command(),
        lamina::cli::sweep_command(),   lamina::cli::info_command(),   lamina::cli::selftest_command()};
    const std::vector<std::string> words(argv + 1, argv + argc);
    lamina::cli::start_launch(words);
    lamina::cli::dispatch(commands, words);
  } catch (const lamina::RankFailure& failure) {
    return lamina::cli::end_launch(failure.status, nullptr);
  } catch (const lamina::InputError& error) {
    return lamina::cli::end_launch(bad_usage_or_input, error.what());
  } catch (const std::bad_alloc&) {
    return lamina::cli::end_launch(other_failure,
                                   "out of memory; use a coarser grid or fewer data, or give the run more");
  } catch (const std::exception& error) {
    return lamina::cli::end_launch(other_failure, error.what());
  }
  return std::fflush(stdout) == 0 ? lamina::cli::end_launch(0, nullptr)
                                  : lamina::cli::end_launch(other_failure, "cannot write to standard output");
}
