#pragma once

#include <string>
#include <string_view>

namespace plaice::core {

/// Both throw a FileError that names the path.
std::string read_file(const std::string& path);
/// A reader sees the old file or the new one, whole, even if the machine stops meanwhile.
void write_atomically(const std::string& path, std::string_view bytes);

}  // namespace plaice::core
