#pragma once

#include <filesystem>
#include <string>

#include "base/bytes.hpp"

namespace hopcache {

/// The whole of a file. Throws Error, naming it, if it cannot be read or has more than `limit` bytes.
std::string read_file(const std::filesystem::path& path, ByteCount limit);

/// What errno says now.
std::string last_system_error();

}  // namespace hopcache
