// The files of a RealFolder.
#pragma once

#include <atomic>
#include <filesystem>

#include "base/folder.hpp"
#include "io/descriptor.hpp"

namespace hc::io {

/// Throws Error, as "cannot VERB PATH: " and what errno says.
[[noreturn]] void fail_at(std::string_view verb, const std::filesystem::path& path);

/// The open folder, which a RealFolder shares with its files, since they may outlive it.
struct Directory {
  /// Opens a file in the folder. May take a descriptor from the reserve, and waits a little for one. Throws
  /// Error.
  Descriptor open(const std::string& name, int flags) const;

  std::filesystem::path path;
  /// Holds the lock that keeps other processes out of the folder.
  Descriptor descriptor;
};

/// A file of a RealFolder. It holds a descriptor if the process can spare one, and is otherwise opened for
/// each use.
class RealFile final : public File {
 public:
  /// Makes the file if it is missing. Throws Error.
  RealFile(std::shared_ptr<const Directory> directory, std::string name);
  RealFile(const RealFile&) = delete;
  RealFile& operator=(const RealFile&) = delete;
  ~RealFile() override;

  bool is_held() const { return held_ >= 0; }
  /// Makes the file hold a descriptor, before it loses its name. Only the folder's writing thread may call
  /// this. Throws Error.
  void hold();

  bool read(ByteCount offset, std::span<const std::span<char>> parts, Waiting waiting) const override;
  void write(ByteCount offset, std::string_view bytes) override;
  void sync() override;
  int held_descriptor() const override { return held_; }

 private:
  /// The descriptor that the file holds, or else a new one that `passing` then owns. Throws Error.
  int descriptor(Descriptor& passing) const;
  std::filesystem::path path() const { return directory_->path / name_; }

  std::shared_ptr<const Directory> directory_;
  std::string name_;
  std::atomic<int> held_ = -1;
};

}  // namespace hc::io
