#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>

namespace plaice::core {

inline std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
  hash = (hash ^ value) * 0x9e3779b97f4a7c15;
  return hash ^ (hash >> 29);
}

/// FNV-1a. Unlike the hashes beside it, it is the same on every platform.
inline std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const unsigned char byte : bytes) hash = (hash ^ byte) * 0x100000001b3;
  return hash;
}

template <class T>
std::string_view bytes_of(std::span<const T> items) {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

template <class T>
std::uint64_t hash_bytes(std::span<const T> items) {
  return std::hash<std::string_view>{}(bytes_of(items));
}

}  // namespace plaice::core
