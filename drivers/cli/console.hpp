#pragma once

#include <chrono>
#include <string>
#include <string_view>

namespace lamina::cli {

/// Prints "lamina: `kind`: `message`" on standard error. Control characters, which users' files may hold,
/// become spaces.
void print_message(std::string_view kind, std::string_view message) noexcept;

/// Progress on standard error: a bar on a terminal, sparse lines in a log, and nothing for a quick run.
class ProgressDisplay {
 public:
  ProgressDisplay();
  ~ProgressDisplay() { clear(); }
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;

  void show(std::string_view stage, double done);
  /// Takes the bar away, so that other text can follow.
  void clear() noexcept;

 private:
  std::chrono::steady_clock::time_point start_;
  bool terminal_;
  bool bar_showing_ = false;
  std::string stage_;
  double time_shown_ = 0;
};

}  // namespace lamina::cli
