#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "ee/code.hpp"
#include "ee/extension.hpp"

namespace hc::ee {

/// An open shared object. A user's library must outlive whatever its code makes. Opening throws Error.
class Library {
 public:
  /// One of our own extensions, such as "cache", from the folder beside the core library. It is never
  /// unloaded.
  static std::unique_ptr<Library> open_installed(std::string_view name);
  /// Holds on to the file of one of our own extensions, so that `open_installed` gives this build's even
  /// after an upgrade has replaced the file. Call it before there are other threads.
  static void pin_installed(std::string_view name);
  /// A private copy of a user's shared object, so that the file may change and two versions may be open at
  /// once.
  static std::unique_ptr<Library> open_copy(const Code& code);

  Library() = default;
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;
  ~Library();

  /// Null if the library does not export the symbol.
  const void* find(const char* symbol) const;
  /// For a library from `open_installed`.
  const Extension& extension() const { return *static_cast<const Extension*>(find(kExtensionSymbol)); }

 private:
  void open(const std::string& shown_as, int flags);

  std::string path_;
  int copy_ = -1;
  void* handle_ = nullptr;
};

}  // namespace hc::ee

/// Our own extensions refer to this. The first two releases pin nothing, so one of their nodes may open a
/// later extension after an upgrade. The extension then fails to link, with this name for a reason.
extern "C" const char hopcache_was_upgraded_so_restart_the_node;
