#include "cli/screen.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "base/error.hpp"

#include "base/text.hpp"

namespace hc::cli {

void print_now(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
    throw Error("cannot write to standard output: " + std::generic_category().message(errno));
}

void show_frame(std::string_view lines) {
  const char* terminal = std::getenv("TERM");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  winsize size{};
  if (terminal == nullptr || std::string_view(terminal) == "dumb" ||
      ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0)
    return print_now(fmt::format("{}\n", lines));

  // Each line is erased just before it is written over, which does not flicker as clearing the screen does.
  constexpr std::string_view kHomeWithoutWrapping = "\x1b[H\x1b[?7l";
  constexpr std::string_view kEraseLine = "\x1b[K";
  constexpr std::string_view kEraseRestAndWrap = "\x1b[J\x1b[?7h";
  const auto count = std::ranges::count(lines, '\n');
  const auto shown = size.ws_row < 3 || count < size.ws_row ? count : size.ws_row - 2;
  std::string frame(kHomeWithoutWrapping);
  for (auto left = shown; left > 0; --left) {
    const std::size_t length = lines.find('\n') + 1;
    frame.append(kEraseLine).append(lines.substr(0, length));
    lines.remove_prefix(length);
  }
  if (shown < count) frame += fmt::format("{}({} more lines do not fit)\n", kEraseLine, count - shown);
  print_now(frame.append(kEraseRestAndWrap));
}

void name_unreached(const std::vector<status::Status>& nodes) {
  for (const status::Status& node : nodes) {
    if (!node.was_reached()) fmt::print(stderr, "not reached: {}: {}\n", node.name, printable(node.error));
  }
}

}  // namespace hc::cli
