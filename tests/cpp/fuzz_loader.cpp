// A libFuzzer target for the loader. docs/model-file.md has the command.

#include <cstring>

#include "damage.hpp"
#include "support/hash.hpp"

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t room);

namespace {

std::string_view view(const std::uint8_t* data, std::size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  survives(view(data, size));
  return 0;
}

/// Mostly damages the tree of records, and otherwise the bytes. Either way the checksum is renewed.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t room, unsigned seed) {
  using namespace plaice::core;
  Random random(1.0, seed);
  try {
    if (size > kHeaderSize && random.uniform() < 0.7) {
      Record record = decode(view(data, size).substr(kHeaderSize));
      damage(record, random);
      const std::string body = encode(record);
      if (kHeaderSize + body.size() > room) return size;
      std::memcpy(data + kHeaderSize, body.data(), body.size());
      return kHeaderSize + body.size();
    }
  } catch (const plaice::FileError&) {
    // It is no tree any more.
  }
  size = LLVMFuzzerMutate(data, size, room);
  if (size < kHeaderSize + 8) return size;
  const std::uint64_t sum = checksum(view(data + kHeaderSize, size - kHeaderSize - 8));
  std::memcpy(data + size - 8, &sum, 8);
  return size;
}
