#pragma once

#include <chrono>
#include <string_view>

#include "base/bytes.hpp"

namespace hc::cli {

/// One line on standard error, if that is a terminal. Work that is soon done never shows a bar. Calls must
/// come from one thread at a time.
class ProgressBar {
 public:
  ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  void operator()(double share);
  /// For a download. Nothing is shown while `size` is 0, which means not known.
  void show_bytes(ByteCount held, ByteCount size);
  void clear();

 private:
  using Clock = std::chrono::steady_clock;

  bool is_due() const;
  void draw(double share, std::string_view detail);

  bool on_terminal_;
  bool shown_ = false;
  Clock::time_point started_ = Clock::now();
  Clock::time_point drawn_ = started_;
};

}  // namespace hc::cli
