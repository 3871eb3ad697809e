#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

#include "io/loop.hpp"

namespace hc::io {

/// Where the lines of a log go: a file, a pipe, a terminal or a socket. A write never waits for a reader.
/// Lines that the reader does not take stay in a bounded backlog, and further ones are dropped whole.
///
/// Any thread may call `write`. The other functions are for the loop's thread.
class LogFile {
 public:
  static constexpr std::size_t kLargestBacklog = std::size_t{1} << 20U;

  /// `failure` is the system's reason, or empty if the lines were dropped only for lack of a reader.
  using OnTrouble = std::function<void(std::size_t dropped_lines, std::string_view failure)>;

  /// Appends to the path. Throws Error, with the system's reason alone.
  LogFile(Loop& loop, std::filesystem::path path);
  /// Writes where `descriptor` does, and leaves that descriptor's flags alone, since other processes share
  /// them.
  LogFile(Loop& loop, int descriptor);
  LogFile(const LogFile&) = delete;
  LogFile& operator=(const LogFile&) = delete;
  /// Gives a slow reader a moment for the backlog.
  ~LogFile();

  /// Call this before other threads write. `action` runs on whichever thread meets the trouble.
  void on_trouble(OnTrouble action);
  /// Takes whole lines.
  void write(std::string_view lines);
  /// Opens the path afresh, after a rotation. Until that succeeds, lines go to the old file.
  void reopen();

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
};

}  // namespace hc::io
