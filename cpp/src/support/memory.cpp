#include "support/memory.hpp"

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>
#else
#include <unistd.h>
#endif

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <new>

#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

double installed_bytes() {
#ifdef _WIN32
  MEMORYSTATUSEX status{sizeof status};
  GlobalMemoryStatusEx(&status);
  double bytes = static_cast<double>(status.ullTotalPhys);
#else
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGE_SIZE);
#endif
  // A container may have less than its host.
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    double limit = 0;
    if (std::ifstream(path) >> limit && limit > 0) bytes = std::min(bytes, limit);
  }
  return bytes;
}

double gigabytes(double bytes) { return std::ceil(bytes / 1e8) / 10; }

}  // namespace

void require_room(double count, double bytes_each, std::string_view what, std::string_view cause) {
  if (count * bytes_each < 1e8) return;
  static const double installed = installed_bytes();
  const bool fits = count * bytes_each < 0.8 * installed;
  if (fits && count < INT32_MAX - 64) return;
  throw TooLargeError(std::string(what), " would have ", count, " entries and need about ",
                      gigabytes(count * bytes_each), " GB; ",
                      fits ? text("the limit is ", INT32_MAX - 64, " entries")
                           : text("this machine has ", gigabytes(installed), " GB"),
                      ". ", cause);
}

Buffer::Buffer(std::size_t size) : memory_(std::calloc(size + 8, sizeof(double)), std::free) {
  if (!memory_) throw std::bad_alloc();
  const auto address = reinterpret_cast<std::uintptr_t>(memory_.get());
  data_ = reinterpret_cast<double*>((address + 63) & ~std::uintptr_t{63});
}

}  // namespace plaice::core
