#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace plaice::core {

/// A named tree of numbers: the form in which models and fits are stored.
struct Record {
  std::string name;
  std::vector<int> integers = {};
  std::vector<double> numbers = {};
  std::vector<Record> children = {};

  /// The first child of that name. These three throw if the record has another form.
  const Record& operator[](std::string_view child) const;
  const Record& only_child() const;
  template <std::size_t N>
  std::array<int, N> fields() const {
    if (integers.size() != N) refuse();
    std::array<int, N> result;
    for (std::size_t k = 0; k < N; ++k) result[k] = integers[k];
    return result;
  }
  [[noreturn]] void refuse() const;
};

/// Each record is its name, integers, numbers and children, each list after its 64-bit length, all
/// little-endian. The whole ends in its FNV-1a checksum.
std::string encode(const Record& record);
Record decode(std::string_view bytes);

}  // namespace plaice::core
