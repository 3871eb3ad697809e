#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/address.hpp"
#include "base/outbox.hpp"
#include "io/listener.hpp"
#include "io/loop.hpp"

namespace hc::io {

/// A TCP connection, plain or with TLS, with buffers for its input and output. It is for one loop's thread,
/// and never blocks. Destroying the channel closes the connection, and drops any output that is still queued.
class Channel {
 public:
  /// Called only from the loop, and never from within a call to the channel. Any of these calls may destroy
  /// the channel.
  class Owner {
   public:
    /// Only for a channel that dials. With TLS, the handshake is over too.
    virtual void on_connected() {}
    /// More has been added to `input`.
    virtual void on_input() = 0;
    /// The other side will send no more.
    virtual void on_input_ended() = 0;
    /// Some of what `flush` had to leave has been written.
    virtual void on_written() = 0;
    /// The connection has failed. No further call follows.
    virtual void on_error(std::string_view reason) = 0;

   protected:
    ~Owner() = default;
  };

  static constexpr std::size_t kUnthrottled = std::numeric_limits<std::size_t>::max();

  /// A channel reads only while `input` is shorter than `input_limit`.
  Channel(Loop& loop, Owner& owner, std::size_t input_limit, Accepted accepted);
  /// Dials `to`. Output may be queued at once. If `to` is an IP address, `spares` are further addresses of
  /// the same host, which are tried when `to` fails or is slow.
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
  /// Has each read take no more than this, in a buffer to match. With 0 the input waits in the kernel.
  void throttle_input(std::size_t most);
  /// Says that the input is the start of one piece of this size; 0 means that the size is unknown. A large
  /// piece is then read into a block of its own.
  void expect(std::size_t size);
  /// The input without a copy, while it lies in such a block. Otherwise empty.
  Bytes shared_input() const;

  /// What is appended here waits for `flush`.
  Outbox& output();
  const Outbox& output() const;
  /// Whether the output may be given a FileSpan.
  bool takes_files() const;
  /// Writes what the socket takes now, and the rest as the socket makes room.
  void flush();
  /// Whether the other side's system has acknowledged all the output.
  bool is_delivered() const;
  /// How long the other side has taken none of the output. The system holds megabytes of it, so a slow reader
  /// may be reading long after the last write.
  Duration output_standstill() const;
  /// Has the system hold only a little unsent output, so that `on_written` follows a slow reader closely.
  void pace_output();
  /// True while the channel waits for DNS to give an address.
  bool is_resolving() const;
  /// True once the TCP connection has been made, even if TLS has then failed.
  bool has_connected() const;
  /// The index in `spares` of the address that took the connection. Nothing if `to` took it, or none has.
  std::optional<std::size_t> spare_reached() const;
  /// Whether the other side has answered output with a reset, which shows that it has closed both directions.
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
