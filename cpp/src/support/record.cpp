#include "support/record.hpp"

#include <bit>
#include <cstdint>
#include <cstring>

#include "plaice/errors.hpp"
#include "support/hash.hpp"

namespace plaice::core {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(int) == 4);

constexpr int kDeepestRecord = 200;

[[noreturn]] void refuse_damaged() {
  throw FileError("The stored model is damaged or incomplete.");
}

void write_count(std::string& out, std::uint64_t count) {
  out.append(reinterpret_cast<const char*>(&count), 8);
}

void write_record(std::string& out, const Record& record) {
  const auto write_list = [&](const auto& list) {
    write_count(out, list.size());
    if (!list.empty())
      out.append(reinterpret_cast<const char*>(list.data()), list.size() * sizeof list[0]);
  };
  write_list(record.name);
  write_list(record.integers);
  write_list(record.numbers);
  write_count(out, record.children.size());
  for (const Record& child : record.children) write_record(out, child);
}

/// A count of items that are each at least `item_bytes` long.
std::size_t read_count(std::string_view& in, std::size_t item_bytes) {
  std::uint64_t count;
  if (in.size() < 8) refuse_damaged();
  std::memcpy(&count, in.data(), 8);
  in.remove_prefix(8);
  if (count > in.size() / item_bytes) refuse_damaged();
  return count;
}

void read_record(std::string_view& in, Record& record, int depth) {
  if (depth > kDeepestRecord) refuse_damaged();
  const auto read_list = [&](auto& list) {
    list.resize(read_count(in, sizeof list[0]));
    if (!list.empty()) std::memcpy(list.data(), in.data(), list.size() * sizeof list[0]);
    in.remove_prefix(list.size() * sizeof list[0]);
  };
  read_list(record.name);
  read_list(record.integers);
  read_list(record.numbers);
  // Children are added as they are read: room for all that nested counts claim would be quadratic.
  for (std::size_t left = read_count(in, 32); left > 0; --left)
    read_record(in, record.children.emplace_back(), depth + 1);
}

}  // namespace

const Record& Record::operator[](std::string_view child) const {
  for (const Record& found : children) {
    if (found.name == child) return found;
  }
  refuse();
}

const Record& Record::only_child() const {
  if (children.size() != 1) refuse();
  return children[0];
}

void Record::refuse() const {
  throw FileError("The stored model has a \"", name.substr(0, 80),
                  "\" that this release cannot read.");
}

std::string encode(const Record& record) {
  std::string bytes;
  write_record(bytes, record);
  write_count(bytes, checksum(bytes));
  return bytes;
}

Record decode(std::string_view bytes) {
  if (bytes.size() < 8) refuse_damaged();
  std::string_view body = bytes.substr(0, bytes.size() - 8);
  std::string expected;
  write_count(expected, checksum(body));
  if (!bytes.ends_with(expected)) refuse_damaged();
  Record record;
  read_record(body, record, 0);
  if (!body.empty()) refuse_damaged();
  return record;
}

}  // namespace plaice::core
