#pragma once

#include <sys/types.h>

#include <span>

#include "base/outbox.hpp"
#include "io/descriptor.hpp"

namespace hc::io {

/// Lends pages of memory, or of a file, to sockets by way of a pipe, so that nothing is copied. Each thread
/// has one, and its pipe is empty between calls.
class Splicer {
 public:
  struct Sent {
    /// As from `send`, with the cause of a failure in errno.
    ssize_t size;
    /// The socket has taken less than it was offered.
    bool is_socket_full;
  };

  /// Null while there are no descriptors for the pipe, or if the system forbids splicing, as some containers
  /// do.
  static Splicer* of_this_thread();

  /// Offers a socket that does not block up to `most` bytes of the loans. `total` is all that waits for the
  /// socket, these included. A closed socket raises SIGPIPE, which the process must ignore.
  Sent send(int socket, std::span<const Outbox::Loan> loans, std::size_t most, std::size_t total);

 private:
  bool open();
  ssize_t put(const Outbox::Loan& loan, std::size_t size) const;
  void discard(std::size_t size);

  Descriptor outlet_;
  Descriptor inlet_;
  Descriptor drain_;
  bool is_forbidden_ = false;
};

}  // namespace hc::io
