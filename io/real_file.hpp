// The files of a RealFolder.
#pragma once

#include <atomic>
#include <filesystem>

#include "base/folder.hpp"
#include "io/descriptor.hpp"

namespace hc::io {

/// Throws Error, with what errno says of the verb.
[[noreturn]] void fail_at(std::string_view verb, const std::filesystem::path& path);

/// What a folder shares with its files.
struct Directory {
  /// It may take a descriptor from the reserve, and waits a little for one. Throws Error.
  Descriptor open(const std::string& name, int flags) const;

  std::filesystem::path path;
  /// It holds the folder's lock.
  Descriptor descriptor;
};

/// A file holds a descriptor if the process can spare one, and is otherwise opened for each use.
class RealFile final : public File {
 public:
  /// Makes the file if it is missing. Throws Error.
  RealFile(std::shared_ptr<const Directory> directory, std::string name);
  RealFile(const RealFile&) = delete;
  RealFile& operator=(const RealFile&) = delete;
  ~RealFile() override;

  bool is_held() const { return held_ >= 0; }
  /// For a file that is about to lose its name. Only the folder's writing thread may call it. Throws Error.
  void hold();

  bool read(ByteCount offset, std::span<const std::span<char>> parts, Waiting waiting) const override;
  void write(ByteCount offset, std::string_view bytes) override;
  void sync() override;

 private:
  /// The descriptor that the file holds, or else one that it opens in `passing`. Throws Error.
  int descriptor(Descriptor& passing) const;
  std::filesystem::path path() const { return directory_->path / name_; }

  std::shared_ptr<const Directory> directory_;
  std::string name_;
  std::atomic<int> held_ = -1;
};

}  // namespace hc::io
