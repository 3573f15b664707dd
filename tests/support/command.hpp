#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <string>
#include <vector>

#include "tests/support/files.hpp"

namespace lamina::testing {

using Words = std::vector<std::string>;

inline Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

struct Outcome {
  /// -1 if a signal ended the command.
  int status = 0;
  std::string out;
  std::string err;
};

inline std::string shell_quoted(const std::string& word) {
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

inline std::string environment_or(const char* name, const char* otherwise) {
  const char* text = std::getenv(name);
  return text == nullptr ? otherwise : text;
}

/// Runs the lamina command in `folder`. `prelude` is shell text that stands before it, such as "NAME=value"
/// or "ulimit -f 8 &&".
inline Outcome run_lamina(const std::filesystem::path& folder, const Words& words,
                          const std::string& prelude = "") {
  const TemporaryFolder streams;
  std::string line = "cd " + shell_quoted(folder) + " && " + prelude + " " +
                     shell_quoted(environment_or("LAMINA_TEST_COMMAND", LAMINA_COMMAND));
  for (const std::string& word : words) line += " " + shell_quoted(word);
  line += " >" + shell_quoted(streams / "out") + " 2>" + shell_quoted(streams / "err");
  const int status = std::system(line.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_file(streams / "out"),
          read_file(streams / "err")};
}

}  // namespace lamina::testing
