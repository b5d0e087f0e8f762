#pragma once

#include <cstddef>
#include <memory>
#include <string_view>

namespace plaice::core {

/// Throws a TooLargeError unless `count` items of `bytes_each` fit in memory and can be numbered
/// with 32 bits. The message reads "<what> would have <count> entries ... <cause>".
void require_room(double count, double bytes_each, std::string_view what, std::string_view cause);

/// Zeroed doubles, aligned for any vector instruction. Pages cost nothing until they are touched.
class Buffer {
 public:
  explicit Buffer(std::size_t size = 0);
  double* data() const { return data_; }

 private:
  std::unique_ptr<void, void (*)(void*)> memory_;
  double* data_;
};

}  // namespace plaice::core
