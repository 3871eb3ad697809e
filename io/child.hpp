#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "base/time.hpp"

namespace hc::io {

/// Owns a child process. The process gets SIGTERM when the Child is destroyed, or when the thread that
/// started it ends.
class Child {
 public:
  /// The first argument is the program, which is looked for on PATH unless it has a slash. `output` and
  /// `errors`, unless negative, replace the child's standard output and error. Throws Error if the system
  /// makes no process; a program that cannot be run ends with status 127.
  explicit Child(const std::vector<std::string>& arguments, int output = -1, int errors = -1);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() { stop(); }

  pid_t pid() const { return pid_; }
  void signal(int number);
  /// The exit status, or 128 plus the number of the signal that ended the process. Nothing while it runs.
  std::optional<int> status();
  /// Blocks until the process ends or the time is up, and returns `status`.
  std::optional<int> wait(Duration timeout);
  /// Sends SIGTERM, and SIGKILL if the process still runs after `patience`. Blocks, and returns the status.
  int stop(Duration patience = std::chrono::seconds(10));

 private:
  pid_t pid_;
  std::optional<int> status_;
};

}  // namespace hc::io
