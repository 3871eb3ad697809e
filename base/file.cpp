#include "base/file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <system_error>

#include "base/error.hpp"

namespace hc {
namespace {

/// Writes a draft beside the file, which `publish` gives its name.
void write_whole(const std::filesystem::path& path, std::string_view content,
                 bool (*publish)(const char* draft, const char* name)) {
  make_folder(path.parent_path());
  std::string draft = path.string() + ".XXXXXX";
  const int file = mkostemp(draft.data(), O_CLOEXEC);
  const bool published =
      file >= 0 && write_all(file, content) && fsync(file) == 0 && publish(draft.c_str(), path.c_str());
  const std::string reason = last_system_error();
  if (file >= 0) {
    close(file);
    unlink(draft.c_str());
  }
  if (!published) throw Error(fmt::format("cannot write {}: {}", path.string(), reason));
  const std::filesystem::path parent = path.has_parent_path() ? path.parent_path() : ".";
  if (const int folder = open(parent.c_str(), O_RDONLY | O_CLOEXEC); folder >= 0) {  // NOLINT(*-vararg)
    fsync(folder);
    close(folder);
  }
}

}  // namespace

std::string read_file(const std::filesystem::path& path, ByteCount limit) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string content;
  std::array<char, 16 * kKiB> block{};
  while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
    content.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (content.size() > limit) throw Error(fmt::format("{}: larger than {} bytes", path.string(), limit));
  }
  if (!file || std::ferror(file.get()) != 0)
    throw Error(fmt::format("{}: {}", path.string(), last_system_error()));
  return content;
}

bool is_there(const std::filesystem::path& path) {
  // What may not be looked at counts as there, so that reading it gives the reason.
  std::error_code ignored;
  return std::filesystem::symlink_status(path, ignored).type() != std::filesystem::file_type::not_found;
}

void make_folder(const std::filesystem::path& path) {
  std::filesystem::path made;
  for (const auto& part : path) {
    made /= part;
    if (!is_there(made) && mkdir(made.c_str(), S_IRWXU) != 0 && errno != EEXIST)
      throw Error(fmt::format("cannot create {}: {}", made.string(), last_system_error()));
  }
}

bool write_all(int file, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(file, content.data(), content.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) content.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

void replace_file(const std::filesystem::path& path, std::string_view content) {
  write_whole(path, content,
              [](const char* draft, const char* name) { return std::rename(draft, name) == 0; });
}

void create_file_once(const std::filesystem::path& path, std::string_view content) {
  write_whole(path, content,
              [](const char* draft, const char* name) { return link(draft, name) == 0 || errno == EEXIST; });
}

std::string last_system_error() { return std::generic_category().message(errno); }

}  // namespace hc
