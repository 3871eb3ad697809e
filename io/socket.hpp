// For this folder's sources only, like asio.hpp.
#pragma once

#include <memory>

#include "io/asio.hpp"

namespace hc::io {

/// Asio's socket, with a wait for input that costs no system call. Asio's own read first tries a socket that
/// has just been emptied, and its own wait registers the socket anew, so this speaks to the reactor itself.
class Socket final : public asio::basic_stream_socket<Tcp, Executor> {
 public:
  class Waiter {
   public:
    virtual void on_ready() = 0;

   protected:
    ~Waiter() = default;
  };

  explicit Socket(asio::io_context& context)
      : basic_stream_socket(context.get_executor()),
        reactor_(asio::use_service<asio::detail::reactor>(context)) {}

  /// Calls the waiter, which must own this socket, once something has come since the previous such call, or
  /// the socket is closed. Does nothing if a wait is under way.
  void await_input(std::shared_ptr<Waiter> waiter) {
    if (wait_.waiter) return;
    wait_.waiter = std::move(waiter);
    reactor_.start_op(asio::detail::reactor::read_op, native_handle(),
                      impl_.get_implementation().reactor_data_, &wait_, true, true);
  }

 private:
  struct Wait : asio::detail::reactor_op {
    Wait() : reactor_op({}, [](reactor_op* /*wait*/) { return done_and_exhausted; }, complete) {}

    /// `loop` is null if the loop is being destroyed, and the wait with it.
    static void complete(void* loop, asio::detail::operation* wait, const ErrorCode& /*error*/,
                         std::size_t /*size*/) {
      const auto waiter = std::move(static_cast<Wait*>(wait)->waiter);
      if (loop != nullptr) waiter->on_ready();
    }

    std::shared_ptr<Waiter> waiter;
  };

  asio::detail::reactor& reactor_;
  Wait wait_;
};

}  // namespace hc::io
