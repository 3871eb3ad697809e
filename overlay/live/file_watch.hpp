#pragma once

#include <filesystem>
#include <functional>
#include <set>

#include "base/time.hpp"

namespace hc::live {

/// Looks at some files each second. A platform changes a mounted file by moving a link above it, of which the
/// kernel tells no watcher of the file.
class FileWatch {
 public:
  /// `on_change` is called once the files have changed and then stayed the same for a look, so that it finds
  /// none half written.
  FileWatch(Clock& clock, std::function<void()> on_change)
      : on_change_(std::move(on_change)), look_due_(clock, [this] { look(); }) {}

  /// Takes the files as they now are for unchanged.
  void watch(std::set<std::filesystem::path> files);

 private:
  std::uint64_t stamp() const;
  void look();

  std::function<void()> on_change_;
  std::set<std::filesystem::path> files_;
  std::uint64_t handled_ = 0;
  std::uint64_t seen_ = 0;
  Alarm look_due_;
};

}  // namespace hc::live
