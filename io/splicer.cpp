#include "io/splicer.hpp"

#include <fcntl.h>
#include <sys/uio.h>

#include <algorithm>
#include <array>
#include <cerrno>

namespace hc::io {

Splicer* Splicer::of_this_thread() {
  thread_local Splicer own;
  return !own.is_forbidden_ && (own.inlet_.get() >= 0 || own.open()) ? &own : nullptr;
}

bool Splicer::open() {
  Descriptor drain(::open("/dev/null", O_WRONLY | O_CLOEXEC));  // NOLINT(*-vararg)
  std::array<int, 2> ends{};
  if (drain.get() < 0 || pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) != 0) return false;
  drain_ = std::move(drain);
  outlet_ = Descriptor(ends[0]);
  inlet_ = Descriptor(ends[1]);
  fcntl(inlet_.get(), F_SETPIPE_SZ,
        static_cast<int>(kMiB));  // NOLINT(*-vararg): a smaller pipe is only slower
  is_forbidden_ = put({"?", -1, 0, 1}, 1) != 1;
  if (!is_forbidden_) discard(1);
  return !is_forbidden_;
}

ssize_t Splicer::put(const Outbox::Loan& loan, std::size_t size) const {
  if (loan.memory != nullptr) {
    const iovec piece{const_cast<char*>(loan.memory), size};  // NOLINT(*-const-cast)
    return vmsplice(inlet_.get(), &piece, 1, SPLICE_F_NONBLOCK);
  }
  auto offset = static_cast<loff_t>(loan.offset);
  return splice(loan.descriptor, &offset, inlet_.get(), nullptr, size, SPLICE_F_NONBLOCK);
}

// Bytes that stayed in the pipe would go to the next socket, so a pipe that cannot be emptied is given up.
void Splicer::discard(std::size_t size) {
  const int cause = errno;
  is_forbidden_ = splice(outlet_.get(), nullptr, drain_.get(), nullptr, size, SPLICE_F_NONBLOCK) !=
                  static_cast<ssize_t>(size);
  errno = cause;
}

Splicer::Sent Splicer::send(int socket, std::span<const Outbox::Loan> loans, std::size_t most,
                            std::size_t total) {
  std::size_t piped = 0;
  for (const Outbox::Loan& loan : loans) {
    const ssize_t size = put(loan, std::min(loan.size, most - piped));
    if (size <= 0) break;
    piped += static_cast<std::size_t>(size);
    if (piped == most || static_cast<std::size_t>(size) < loan.size) break;
  }
  if (piped == 0) {
    errno = EIO;  // the file has been cut short, or cannot be read
    return {-1, false};
  }
  const ssize_t sent = splice(outlet_.get(), nullptr, socket, nullptr, piped,
                              SPLICE_F_NONBLOCK | (piped < total ? SPLICE_F_MORE : 0));
  const std::size_t left = piped - static_cast<std::size_t>(std::max<ssize_t>(sent, 0));
  if (left != 0) discard(left);
  return {sent, sent > 0 && left != 0};
}

}  // namespace hc::io
