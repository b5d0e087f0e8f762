#pragma once

#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace plaice {

/// Joins its arguments as a stream would print them.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.precision(12);
  (out << ... << parts);
  return out.str();
}

class Error : public std::runtime_error {
 public:
  template <class... Parts>
  explicit Error(std::string_view first, const Parts&... rest)
      : std::runtime_error(text(first, rest...)) {}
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

}  // namespace plaice
