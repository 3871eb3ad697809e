#include "cli/progress_bar.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <string>
#include <utility>

namespace hopcache::cli {

ProgressBar::ProgressBar() : on_terminal_(isatty(STDERR_FILENO) != 0) {}

void ProgressBar::operator()(double share) {
  constexpr std::size_t kWidth = 40;
  if (!on_terminal_ || share <= 0 || Clock::now() - drawn_ < std::chrono::milliseconds(200)) return;
  drawn_ = Clock::now();
  shown_ = true;
  const double left = std::chrono::duration<double>(drawn_ - started_).count() * (1 - share) / share;
  fmt::print(stderr, "\r[{:<{}}] {:3.0f}%, {:.0f} s left\033[K",
             std::string(static_cast<std::size_t>(share * kWidth), '#'), kWidth, 100 * share, left);
}

void ProgressBar::clear() {
  if (std::exchange(shown_, false)) std::fputs("\r\033[K", stderr);  // NOLINT(cert-err33-c)
}

}  // namespace hopcache::cli
