#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "base/time.hpp"

namespace hc::io {

/// A child process. It gets SIGTERM when this is destroyed, or when the thread that started it ends.
class Child {
 public:
  /// The first argument is the program, which is looked for on PATH unless it has a slash. A descriptor
  /// that is not negative replaces the child's standard output or error. Throws Error.
  explicit Child(const std::vector<std::string>& arguments, int output = -1, int errors = -1);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() { stop(); }

  pid_t pid() const { return pid_; }
  void signal(int number);
  /// Once it has ended: its exit status, or 128 plus the number of the signal that ended it.
  std::optional<int> status();
  std::optional<int> wait(Duration timeout);
  /// SIGTERM, and SIGKILL if it is still there after `patience`. Returns its status.
  int stop(Duration patience = std::chrono::seconds(10));

 private:
  pid_t pid_;
  std::optional<int> status_;
};

}  // namespace hc::io
