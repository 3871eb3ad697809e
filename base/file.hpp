#pragma once

#include <filesystem>
#include <string>

#include "base/bytes.hpp"

namespace hc {

/// The whole of a file. Throws Error, naming the file, if it cannot be read or has more than `limit` bytes.
std::string read_file(const std::filesystem::path& path, ByteCount limit);

/// False only if the path is certainly missing, so that reading a forbidden one gives the reason.
bool is_there(const std::filesystem::path& path);

/// Writes to a descriptor. Returns false, with errno set, if that fails.
bool write_all(int file, std::string_view content);

/// Writes a file that only the user can read, and makes its folder if need be. The file is on disk when this
/// returns, and after a crash it is either all old or all new. Throws Error.
void replace_file(const std::filesystem::path& path, std::string_view content);
/// Like `replace_file`, but a file that is there already stays, however many processes try at once.
void create_file_once(const std::filesystem::path& path, std::string_view content);
/// Makes the folder and any missing parents, for the user alone. Throws Error.
void make_folder(const std::filesystem::path& path);

/// The message for errno.
std::string last_system_error();

}  // namespace hc
