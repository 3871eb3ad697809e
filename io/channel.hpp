#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/address.hpp"
#include "base/outbox.hpp"
#include "io/listener.hpp"
#include "io/loop.hpp"

namespace hc::io {

/// A TCP connection, plain or with TLS, and its input and output. Destroying it closes it.
class Channel {
 public:
  /// Called only from the loop, never from within a call to the channel, which it may destroy.
  class Owner {
   public:
    virtual void on_connected() {}
    /// More has been added to `input`.
    virtual void on_input() = 0;
    /// The other side will send no more.
    virtual void on_input_ended() = 0;
    /// Some of what `flush` had to leave has been written.
    virtual void on_written() = 0;
    virtual void on_error(std::string_view reason) = 0;

   protected:
    ~Owner() = default;
  };

  /// It reads as long as `input` is shorter than `input_limit`.
  Channel(Loop& loop, Owner& owner, std::size_t input_limit, Accepted accepted);
  /// Connects. Output may be queued at once. If `to` is an IP address, `spares` are further ones of the same
  /// host, which are tried when it fails or is slow.
  Channel(Loop& loop, Owner& owner, std::size_t input_limit, const Address& to, Secured secured = {},
          const std::vector<std::string>& spares = {});
  /// Takes over a connection, with its input, and leaves `other` good only to be destroyed.
  Channel(Channel& other, Owner& owner);
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel();

  /// What has come and not been consumed. The view lasts until control returns to the loop.
  std::string_view input() const;
  void consume(std::size_t count);
  /// Says that the input is the start of one piece of this size, or with 0 that it is not known. A large
  /// piece is then read into a block of its own, and `shared_input` gives the input without a copy. At other
  /// times that gives nothing.
  void expect(std::size_t size);
  Bytes shared_input() const;

  Outbox& output();
  const Outbox& output() const;
  /// Writes what the socket takes now, and the rest as it can.
  void flush();
  /// Whether the other side's system has acknowledged all the output.
  bool is_delivered() const;
  /// How long the other side has taken none of the output. The system holds megabytes of it, so a slow reader
  /// may be reading long after the last write.
  Duration output_standstill() const;
  /// Has the system hold only a little unsent output, so that `on_written` follows a slow reader closely.
  void pace_output();
  /// It has no address to connect to yet.
  bool is_resolving() const;
  /// The TCP connection has been made, whatever TLS has come to.
  bool has_connected() const;
  /// The place in `spares` of the address that took the connection, if that is one of them.
  std::optional<std::size_t> spare_reached() const;
  /// Whether the other side has answered output with a reset, as one does that has closed both directions.
  bool was_reset() const;
  /// Tells the other side that no more will come, once the output has been written.
  void end_output();
  /// Makes the close a reset, so that what was sent cannot be taken for the whole.
  void reset_on_close();

  /// With TLS, the other side has been verified before there is any input, and before any output leaves.
  const TlsPeer& tls_peer() const;

  struct Impl;

 private:
  std::shared_ptr<Impl> impl_;
};

}  // namespace hc::io
