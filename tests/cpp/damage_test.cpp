// Cut, corrupt and newer files are refused, and no damage crashes the loader.

#include "damage.hpp"

#include "expect.hpp"
#include "file/disk.hpp"
#include "models.hpp"

int main() {
  using plaice::FileError;
  namespace core = plaice::core;
  everything().fit().save("damage_test.plaice");
  const std::string file = core::read_file("damage_test.plaice");
  core::Context context;
  expect(survives(file));

  for (std::size_t at = 0; at < file.size(); at += 1 + at / 8) {
    expect_refusal<FileError>([&] { core::decode_document(file.substr(0, at), context); },
                              "incomplete");
    std::string flipped = file;
    flipped[at] ^= 4;
    expect_refusal<FileError>([&] { core::decode_document(flipped, context); },
                              at < 8             ? "not a plaice"
                              : at < kHeaderSize ? "upgrade"
                                                 : "damaged");
  }

  const core::Record intact = core::decode(file.substr(kHeaderSize));
  int accepted = 0;
  for (int seed = 0; seed < 500; ++seed) {
    core::Random random(1.0, seed);
    core::Record record = intact;
    damage(record, random);
    accepted += survives(file.substr(0, kHeaderSize) + core::encode(record));
  }
  expect(accepted > 50 && accepted < 450);
  return failures > 0;
}
