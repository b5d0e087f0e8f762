#pragma once

#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace plaice {
namespace core {

/// Joins its arguments as a stream would print them.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.precision(12);
  (out << ... << parts);
  return out.str();
}

}  // namespace core

#pragma GCC visibility push(default)

/// The base of every error that plaice throws.
class Error : public std::runtime_error {
 public:
  template <class... Parts>
  [[gnu::visibility("hidden")]] explicit Error(std::string_view first, const Parts&... rest)
      : std::runtime_error(core::text(first, rest...)) {}
};

/// The model is stated wrongly, or cannot be fitted as stated.
class ModelError : public Error {
  using Error::Error;
};

/// A value that the model cannot have produced.
class DataError : public Error {
  using Error::Error;
};

/// The work would not fit in memory. Thrown before that memory is allocated.
class TooLargeError : public ModelError {
  using ModelError::ModelError;
};

/// A model file cannot be read or written, is damaged, or is from a later release.
class FileError : public Error {
  using Error::Error;
};

/// The progress callback asked to stop.
class Cancelled : public Error {
  using Error::Error;
};

#pragma GCC visibility pop

}  // namespace plaice
