#pragma once

#include <filesystem>
#include <string>

#include "base/bytes.hpp"

namespace hc {

/// The whole of a file. Throws Error, naming it, if it cannot be read or has more than `limit` bytes.
std::string read_file(const std::filesystem::path& path, ByteCount limit);

bool is_there(const std::filesystem::path& path);

/// Returns false, with errno set, if it could not.
bool write_all(int file, std::string_view content);

/// These make what they create the user's alone, and throw Error. The file is on disk when this returns, and
/// after a crash it is either all old or all new.
void replace_file(const std::filesystem::path& path, std::string_view content);
/// A file that is there already stays, however many processes try at once.
void create_file_once(const std::filesystem::path& path, std::string_view content);
void make_folder(const std::filesystem::path& path);

/// What errno says now.
std::string last_system_error();

}  // namespace hc
