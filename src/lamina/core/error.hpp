#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace lamina {

/// The base of all that lamina throws. A message names the cause and, where there is one, the remedy. It
/// marks the name of an option with backquotes; see spell_options() in messages.hpp.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;

  /// The options that the message names, such as "bound_tolerance".
  [[nodiscard]] std::vector<std::string> options() const;
  /// Puts "`subject`: " before the message.
  void add_subject(const std::string& subject) {
    std::runtime_error::operator=(std::runtime_error(subject + ": " + what()));
  }
};

/// The data or the options are ambiguous or impossible.
class InputError : public Error {
 public:
  using Error::Error;
};

/// The request is past a stated limit, or needs more memory than there is.
class LimitError : public InputError {
 public:
  using InputError::InputError;
};

/// Rounding spoils the answer at the order and the lambda that were asked for.
class ConditioningError : public InputError {
 public:
  using InputError::InputError;
};

/// A factorisation or an iteration failed.
class NumericalError : public Error {
 public:
  using Error::Error;
};

/// A back end, its device or its libraries failed.
class BackendError : public Error {
 public:
  using Error::Error;
};

/// A file could not be written.
class OutputError : public Error {
 public:
  using Error::Error;
};

/// Calls `work`, and names `subject` in any refusal, which keeps its type: the numerical core knows no files
/// or columns.
template <class Work>
auto concerning(const std::string& subject, const Work& work) {
  try {
    return work();
  } catch (InputError& error) {
    error.add_subject(subject);
    throw;
  }
}

}  // namespace lamina
