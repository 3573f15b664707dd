#include "drivers/cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

namespace lamina::cli {
namespace {

/// Seconds before the first sign of progress, and between two within a stage.
struct Pace {
  double delay;
  double interval;
};
constexpr Pace terminal_pace{.delay = 0.5, .interval = 0.1};
constexpr Pace log_pace{.delay = 10, .interval = 30};
constexpr int bar_width = 24;

bool can_draw_bar() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) == 1 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

void print_message(std::string_view kind, std::string_view message) noexcept {
  std::fputs("lamina: ", stderr);
  std::fwrite(kind.data(), 1, kind.size(), stderr);
  std::fputs(": ", stderr);
  for (const unsigned char c : message) std::fputc(c < ' ' || c == 0x7f ? ' ' : c, stderr);
  std::fputc('\n', stderr);
}

ProgressDisplay::ProgressDisplay() : start_(std::chrono::steady_clock::now()), terminal_(can_draw_bar()) {}

void ProgressDisplay::show(std::string_view stage, double done) {
  const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  const Pace pace = terminal_ ? terminal_pace : log_pace;
  const bool is_news = time_shown_ == 0 || (terminal_ && stage != stage_);
  stage_ = stage;
  if (seconds < pace.delay || (!is_news && seconds < time_shown_ + pace.interval)) return;
  time_shown_ = seconds;

  done = std::clamp(done, 0.0, 1.0);
  const std::string bar(static_cast<std::size_t>(done * bar_width), '#');
  const std::string line = terminal_
                               ? fmt::format("\r{:<12} [{:<{}}] {:3.0f}%  {:.0f} s\x1b[K", stage, bar,
                                             bar_width, 100 * done, seconds)
                               : fmt::format("lamina: {:.0f} s: {} {:.0f}%\n", seconds, stage, 100 * done);
  std::fputs(line.c_str(), stderr);
  std::fflush(stderr);
  bar_showing_ = terminal_;
}

void ProgressDisplay::clear() noexcept {
  if (!bar_showing_) return;
  std::fputs("\r\x1b[K", stderr);
  std::fflush(stderr);
  bar_showing_ = false;
}

}  // namespace lamina::cli
