#pragma once

#include <stdexcept>

namespace lamina {

/// The base of all that lamina throws. A message names the cause and, where there is one, the remedy.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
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

}  // namespace lamina
