#include "file/disk.hpp"

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <random>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

#include "plaice/errors.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

namespace fs = std::filesystem;
using OpenFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

std::error_code last_error() { return {errno ? errno : EIO, std::generic_category()}; }

bool flush_to_disk(std::FILE* file) {
#ifdef _WIN32
  return std::fflush(file) == 0 && _commit(_fileno(file)) == 0;
#else
  return std::fflush(file) == 0 && fsync(fileno(file)) == 0;
#endif
}

}  // namespace

std::string read_file(const std::string& path) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(path, error);
  if (!error) {
    require_room(size / 8.0, 64, "The model in \"" + path + "\"", "");
    std::string bytes(size, '\0');
    const OpenFile file(std::fopen(path.c_str(), "rb"), std::fclose);
    if (file && std::fread(bytes.data(), 1, size, file.get()) == size) return bytes;
    error = last_error();
  }
  throw FileError("Cannot read \"", path, "\": ", error.message(), ".");
}

void write_atomically(const std::string& path, std::string_view bytes) {
  std::error_code error, ignored;
  const fs::file_status earlier = fs::status(path, ignored);
  if (fs::exists(earlier) && !fs::is_regular_file(earlier))
    throw FileError("Cannot write \"", path, "\": it is not an ordinary file.");
  const std::string target = fs::exists(earlier) ? fs::canonical(path).string() : path;
  const std::string draft = text(target, ".", std::hex, std::random_device()(), ".part");

  OpenFile file(std::fopen(draft.c_str(), "wbx"), std::fclose);
  if (!file) throw FileError("Cannot write \"", path, "\": ", last_error().message(), ".");
  if (fs::exists(earlier)) fs::permissions(draft, earlier.permissions(), ignored);
  if (std::fwrite(bytes.data(), 1, bytes.size(), file.get()) != bytes.size() ||
      !flush_to_disk(file.get()) || std::fclose(file.release()) != 0) {
    error = last_error();
  } else {
    fs::rename(draft, target, error);
  }
  if (!error) return;
  file.reset();
  fs::remove(draft, ignored);
  throw FileError("Cannot write \"", path, "\": ", error.message(), ".");
}

}  // namespace plaice::core
