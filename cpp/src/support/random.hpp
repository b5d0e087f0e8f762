#pragma once

#include <bit>
#include <cstdint>

namespace plaice::core {

/// SplitMix64 (Steele, Lea and Flood 2014). Its streams are the same on every platform, and one
/// costs nothing to start.
class Random {
 public:
  /// Different (seed, stream) pairs give unrelated draws.
  Random(std::uint64_t seed, std::uint64_t stream) : state_(scramble(scramble(seed) + stream)) {}
  explicit Random(double key, std::uint64_t stream = 0)
      : Random(std::bit_cast<std::uint64_t>(key), stream) {}

  /// Strictly between 0 and 1.
  double uniform() { return ((scramble(state_ += kGolden) >> 12) + 0.5) * 0x1p-52; }

 private:
  static constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;

  static std::uint64_t scramble(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return (z ^ (z >> 31)) + kGolden;
  }

  std::uint64_t state_;
};

}  // namespace plaice::core
