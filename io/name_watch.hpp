#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "io/loop.hpp"

namespace hc::io {

/// Follows the addresses of a host name, by looking the name up again whenever the answer has expired. When
/// DNS fails, the last good answer stays. Failures go to `Loop::on_dns_failure`.
class NameWatch {
 public:
  /// `on_change` is called from the loop, and must not destroy the watch. No answer is kept for longer than
  /// `longest`.
  NameWatch(Loop& loop, std::string name, std::function<void()> on_change,
            Duration longest = Duration::max());
  NameWatch(const NameWatch&) = delete;
  NameWatch& operator=(const NameWatch&) = delete;
  ~NameWatch();

  /// Sorted. Empty before the first answer, and once DNS says that the name is gone.
  std::vector<std::string> addresses() const;

  struct Impl;

 private:
  std::unique_ptr<Impl> impl_;
};

}  // namespace hc::io
