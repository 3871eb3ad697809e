#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "ee/extension.hpp"

namespace hc::ee {

/// An open extension. A user's must outlive whatever its factories make. Opening throws Error.
class Library {
 public:
  /// One of our own, such as "cache", from the folder beside the core library. It is never unloaded.
  static std::unique_ptr<Library> open_installed(std::string_view name);
  /// Holds on to the file of one of our own, so that `open_installed` gives this build's even after an
  /// upgrade has replaced it. Call it before there are other threads.
  static void pin_installed(std::string_view name);
  /// A private copy of a user's, so that the file may change and two versions may be open at once.
  static std::unique_ptr<Library> open_copy(const Code& code);

  Library() = default;
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;
  ~Library();

  const Extension& extension() const { return *extension_; }

 private:
  void open(const std::string& shown_as, int flags);

  std::string path_;
  int copy_ = -1;
  void* handle_ = nullptr;
  const Extension* extension_ = nullptr;
};

}  // namespace hc::ee

/// Our own extensions refer to this. The first two releases pin nothing, so one of their nodes may open a
/// later extension after an upgrade. It then fails to link, with this name for a reason, instead of
/// misreading it.
extern "C" const char hopcache_was_upgraded_so_restart_the_node;
