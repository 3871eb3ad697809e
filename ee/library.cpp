#include "ee/library.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <map>

#include "base/descriptors.hpp"
#include "base/error.hpp"
#include "base/file.hpp"

extern "C" const char hopcache_was_upgraded_so_restart_the_node = 0;

namespace hc::ee {
namespace {

std::filesystem::path extension_folder() {
  static const char anchor = 0;
  Dl_info core{};
  dladdr(&anchor, &core);
  return std::filesystem::path(core.dli_fname).parent_path() / "hopcache";
}

/// dlopen maps a file's segments without checking that they are there, and dies on the first touch.
bool is_whole(std::string_view file) {
  ElfW(Ehdr) header{};
  if (file.size() < sizeof header) return false;
  std::memcpy(&header, file.data(), sizeof header);
  const auto fits = [&](std::uint64_t offset, std::uint64_t size) {
    return offset <= file.size() && size <= file.size() - offset;
  };
  ElfW(Phdr) segment{};
  if (!fits(header.e_phoff, header.e_phnum * sizeof segment)) return false;
  for (std::size_t i = 0; i < header.e_phnum; ++i) {
    std::memcpy(&segment, file.data() + header.e_phoff + i * sizeof segment, sizeof segment);
    if (!fits(segment.p_offset, segment.p_filesz)) return false;
  }
  return true;
}

/// The descriptors that `pin_installed` holds until the process ends, by path.
std::map<std::string, int>& pinned_files() {
  static std::map<std::string, int> files;
  return files;
}

std::string installed_path(std::string_view name) { return extension_folder() / fmt::format("{}.so", name); }

std::string path_of_descriptor(int descriptor) { return fmt::format("/proc/self/fd/{}", descriptor); }

/// The path itself while it names the file that was pinned, since debuggers and profilers go by it.
std::string path_to_pinned(const std::string& path) {
  const auto pinned = pinned_files().find(path);
  struct stat then{};
  struct stat now{};
  if (pinned == pinned_files().end() || fstat(pinned->second, &then) != 0) return path;
  const bool is_same =
      stat(path.c_str(), &now) == 0 && now.st_dev == then.st_dev && now.st_ino == then.st_ino;
  return is_same ? path : path_of_descriptor(pinned->second);
}

}  // namespace

void Library::pin_installed(std::string_view name) {
  const std::string path = installed_path(name);
  // If the file cannot be opened, `open_installed` says why.
  const int file = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);  // NOLINT(*-vararg)
  if (file >= 0 && !pinned_files().try_emplace(path, file).second) close(file);
}

std::unique_ptr<Library> Library::open_installed(std::string_view name) {
  auto library = std::make_unique<Library>();
  const std::string path = installed_path(name);
  library->path_ = path_to_pinned(path);
  // It stays mapped to the end, since its exceptions and its handlers in a loop may outlive this object.
  library->open(path, RTLD_NODELETE);
  if (library->find(kExtensionSymbol) == nullptr)
    throw Error(fmt::format("{}: it does not export {}", path, kExtensionSymbol));
  return library;
}

std::unique_ptr<Library> Library::open_copy(const Code& code) {
  const auto bytes = code.bytes().view();
  if (!is_whole(bytes)) throw Error(code.file() + ": the shared object is cut short");
  auto library = std::make_unique<Library>();
  library->copy_ = memfd_create(("hopcache-" + abbreviated(code.fingerprint())).c_str(), MFD_CLOEXEC);
  if (library->copy_ < 0 || write(library->copy_, bytes.data(), bytes.size()) != std::ssize(bytes)) {
    throw Shortage(
        fmt::format("{}: cannot copy it: {}", code.file(), with_descriptor_limit(last_system_error())));
  }
  library->path_ = path_of_descriptor(library->copy_);
  library->open(code.file(), 0);
  return library;
}

void Library::open(const std::string& shown_as, int flags) {
  handle_ = dlopen(path_.c_str(), RTLD_NOW | RTLD_LOCAL | flags);
  if (handle_ == nullptr) {
    std::string_view reason = dlerror();  // NOLINT(concurrency-mt-unsafe): it is per thread in glibc
    if (reason.starts_with(path_ + ": ")) reason.remove_prefix(path_.size() + 2);
    const std::string text = fmt::format("{}: {}", shown_as, reason);
    if (blames_shortage(reason)) throw Shortage(with_descriptor_limit(text));
    throw Error(text);
  }
}

const void* Library::find(const char* symbol) const { return dlsym(handle_, symbol); }

Library::~Library() {
  if (handle_ != nullptr) dlclose(handle_);
  if (copy_ < 0) return;
  // A library with unique symbols never unloads, and dlopen would give it back for the same path. Its
  // descriptor then stays open, so that no later copy gets that path.
  if (void* pinned = dlopen(path_.c_str(), RTLD_NOW | RTLD_NOLOAD)) {
    dlclose(pinned);
  } else {
    close(copy_);
  }
}

}  // namespace hc::ee
