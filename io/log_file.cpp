#include "io/log_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <climits>
#include <mutex>

#include "base/error.hpp"
#include "base/file.hpp"
#include "io/descriptor.hpp"

namespace hc::io {
namespace {

constexpr Duration kBacklogPause = std::chrono::milliseconds(10);
constexpr Duration kReopenPause = std::chrono::seconds(1);
constexpr Duration kLastWait = std::chrono::milliseconds(250);
constexpr int kAppending = O_APPEND | O_CLOEXEC | O_NONBLOCK | O_NOCTTY;

// NOLINTBEGIN(*-vararg)
Descriptor duplicate(int descriptor) { return Descriptor(fcntl(descriptor, F_DUPFD_CLOEXEC, 0)); }

mode_t type_of(int descriptor) {
  struct stat facts{};
  return fstat(descriptor, &facts) == 0 ? facts.st_mode & S_IFMT : 0;
}

/// Sets errno if it fails.
Descriptor open_log(const std::filesystem::path& path) {
  Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | kAppending, 0640));
  const int reason = errno;
  struct stat wanted{};
  if (file.get() < 0 && stat(path.c_str(), &wanted) == 0) {
    // /dev/stdout cannot be opened if it is journald's socket, or another user's pipe.
    for (const int standard : {STDOUT_FILENO, STDERR_FILENO}) {
      struct stat given{};
      if (fstat(standard, &given) == 0 && given.st_dev == wanted.st_dev && given.st_ino == wanted.st_ino)
        return duplicate(standard);
    }
    // A named pipe whose reader has not come yet.
    if (S_ISFIFO(wanted.st_mode) && reason == ENXIO)
      return Descriptor(open(path.c_str(), O_RDWR | kAppending));
  }
  errno = reason;
  return file;
}

Descriptor open_like(int descriptor) {
  const mode_t type = type_of(descriptor);
  if (type != S_IFIFO && type != S_IFCHR) return duplicate(descriptor);
  Descriptor own(open(fmt::format("/proc/self/fd/{}", descriptor).c_str(), O_WRONLY | kAppending));
  return own.get() >= 0 ? std::move(own) : duplicate(descriptor);
}
// NOLINTEND(*-vararg)

std::size_t lines_in(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::count(text, '\n'));
}

/// The whole lines at the start of `text` that fit into `room`.
std::string_view lines_within(std::string_view text, std::size_t room) {
  return text.substr(0, text.substr(0, room).rfind('\n') + 1);
}

}  // namespace

struct LogFile::Impl : std::enable_shared_from_this<Impl> {
  Impl(Loop& given_loop, Descriptor opened)
      : loop(given_loop), file(std::move(opened)), type(type_of(file.get())) {}

  bool has_room(int wait_ms) const {
    pollfd room{file.get(), POLLOUT, 0};
    return poll(&room, 1, wait_ms) != 0;
  }

  /// A pipe takes a write of up to PIPE_BUF whole or not at all, so the lines of several processes do not
  /// mix.
  ssize_t write_some(std::string_view text) const {
    if (type == S_IFREG) return ::write(file.get(), text.data(), text.size());
    const std::string_view lines = lines_within(text, PIPE_BUF);
    text = lines.empty() ? text.substr(0, PIPE_BUF) : lines;
    if (type == S_IFSOCK) return ::send(file.get(), text.data(), text.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    // The descriptor may be a shared one, which blocks.
    if (has_room(0)) return ::write(file.get(), text.data(), text.size());
    errno = EAGAIN;
    return -1;
  }

  /// Takes what it has written off `text`. Returns the reason if the rest cannot be written later either.
  std::string write_from(std::string_view& text) const {
    while (!text.empty()) {
      const ssize_t written = write_some(text);
      if (written < 0 && errno == EINTR) continue;
      if (written <= 0) return written == 0 || errno == EAGAIN ? std::string() : last_system_error();
      text.remove_prefix(static_cast<std::size_t>(written));
    }
    return {};
  }

  void write(std::string_view lines) {
    std::unique_lock lock(mutex);
    std::string_view waiting = backlog;
    std::string failure = write_from(waiting);
    backlog.erase(0, backlog.size() - waiting.size());
    if (backlog.empty()) failure = write_from(lines);
    std::size_t dropped = 0;
    if (failure.empty()) {
      const std::string_view kept = lines_within(lines, kLargestBacklog - backlog.size());
      backlog += kept;
      lines.remove_prefix(kept.size());
    } else {
      dropped = lines_in(std::exchange(backlog, {}));
    }
    dropped += lines_in(lines);
    if (!backlog.empty() && !std::exchange(is_retry_due, true)) later(kBacklogPause, &Impl::retry);
    lock.unlock();
    if (dropped != 0 && on_trouble) on_trouble(dropped, failure);
  }

  void retry() {
    {
      const std::scoped_lock lock(mutex);
      is_retry_due = false;
    }
    write({});
  }

  void reopen() {
    Descriptor fresh = open_log(path);
    if (fresh.get() < 0) {
      if (on_trouble) on_trouble(0, last_system_error());
      if (!std::exchange(is_reopen_due, true)) later(kReopenPause, &Impl::reopen_again);
      return;
    }
    const std::scoped_lock lock(mutex);
    file = std::move(fresh);
    type = type_of(file.get());
  }

  void reopen_again() {
    is_reopen_due = false;
    reopen();
  }

  /// For any thread.
  void later(Duration pause, void (Impl::*action)()) {
    loop.post([&clock = loop, pause, action, weak = weak_from_this()] {
      clock.call_at(clock.now() + pause, [action, weak] {
        if (const auto self = weak.lock()) (*self.*action)();
      });
    });
  }

  Loop& loop;
  std::filesystem::path path;
  OnTrouble on_trouble;
  bool is_reopen_due = false;

  std::mutex mutex;
  Descriptor file;
  mode_t type;
  std::string backlog;
  bool is_retry_due = false;
};

LogFile::LogFile(Loop& loop, std::filesystem::path path) {
  Descriptor file = open_log(path);
  if (file.get() < 0) throw Error(last_system_error());
  impl_ = std::make_shared<Impl>(loop, std::move(file));
  impl_->path = std::move(path);
}

LogFile::LogFile(Loop& loop, int descriptor) : impl_(std::make_shared<Impl>(loop, open_like(descriptor))) {}

LogFile::~LogFile() {
  const Time deadline = impl_->loop.now() + kLastWait;
  std::string_view waiting = impl_->backlog;
  while (impl_->write_from(waiting).empty() && !waiting.empty() && impl_->loop.now() < deadline)
    impl_->has_room(static_cast<int>(kBacklogPause / std::chrono::milliseconds(1)));
}

void LogFile::on_trouble(OnTrouble action) { impl_->on_trouble = std::move(action); }

void LogFile::write(std::string_view lines) { impl_->write(lines); }

void LogFile::reopen() { impl_->reopen(); }

}  // namespace hc::io
