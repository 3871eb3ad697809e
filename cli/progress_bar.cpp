#include "cli/progress_bar.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <string>
#include <utility>

#include "base/quantity.hpp"

namespace hc::cli {

ProgressBar::ProgressBar() : on_terminal_(isatty(STDERR_FILENO) != 0) {}

bool ProgressBar::is_due() const {
  return on_terminal_ && Clock::now() - drawn_ >= std::chrono::milliseconds(200);
}

void ProgressBar::operator()(double share) {
  if (share > 0 && is_due()) draw(share, {});
}

void ProgressBar::show_bytes(ByteCount held, ByteCount size) {
  if (held == 0 || size == 0 || !is_due()) return;
  draw(static_cast<double>(held) / static_cast<double>(size), " of " + format_size(size));
}

void ProgressBar::draw(double share, std::string_view detail) {
  constexpr std::size_t kWidth = 40;
  drawn_ = Clock::now();
  shown_ = true;
  const double left = std::chrono::duration<double>(drawn_ - started_).count() * (1 - share) / share;
  fmt::print(stderr, "\r[{:<{}}] {:3.0f}%{}, {:.0f} s left\033[K",
             std::string(static_cast<std::size_t>(share * kWidth), '#'), kWidth, 100 * share, detail, left);
}

void ProgressBar::clear() {
  if (std::exchange(shown_, false)) std::fputs("\r\033[K", stderr);  // NOLINT(cert-err33-c)
}

}  // namespace hc::cli
