#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>

#include "base/outbox.hpp"
#include "overlay/mesh/emulated_link.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/mesh/link_window.hpp"
#include "overlay/mesh/node.hpp"

namespace hc::mesh {

/// The link protocol over one connection, to a neighbour or a client shim: handshake, framing, the order
/// of frames, the link's window, heartbeats, and the emulated conditions of what comes in. A session reads
/// and writes bytes, and knows no socket. It runs on the node's thread, and is a face of the node from the
/// handshake until it ends. The node and the connection must outlive the session.
class Session final : public Link {
 public:
  /// What a session needs of the byte stream under it, and of the stream's owner.
  class Connection {
   public:
    virtual Outbox& output() = 0;
    /// There is something to write. Call `fill` and write later, with whatever else is ready by then.
    virtual void write_soon() = 0;
    /// A node has proved its token. Returns the link as this side knows it, or nothing to refuse the node.
    virtual std::optional<Neighbour> admit(const Neighbour& caller) = 0;
    /// Between replicas, before `admit`: the other side has said who it is, and perhaps that it refuses.
    virtual Introduction::Refusal judge(const Hello& hello) { return hello.replica.refusal; }
    /// Between replicas: the peers to tell a new neighbour of, and those that it has told of.
    virtual Peers peers() const { return {}; }
    virtual void on_peers(const Peers& /*peers*/) {}
    /// Where certificates are used, the name in the other side's certificate, empty for the operator.
    virtual std::optional<std::string_view> certified_name() const { return std::nullopt; }
    /// The session is over. It may be destroyed once this call has returned, but not during the call.
    virtual void ended() = 0;

   protected:
    ~Connection() = default;
  };

  /// `dialled` is the neighbour that this side called, if it did. A replica calls whoever is at an address,
  /// so that neighbour's name may be empty.
  Session(Node& node, std::string token, Connection& connection, std::optional<Neighbour> dialled,
          Introduction own = {});
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() override;

  /// Acts on the whole frames in `input`, and returns the bytes that they took. `shared` is as for
  /// `decode`.
  std::size_t receive(std::string_view input, const Bytes& shared = {});
  /// The size of the incomplete frame that `receive` has left; 0 until the frame's lengths have come.
  std::size_t size_of_next_frame() const { return next_frame_; }
  /// Tops up the connection's output with body bytes. Returns whether more body bytes wait.
  bool fill();
  void end(std::string_view why);
  /// Ends the session, and counts the reason.
  void refuse(ee::Counter counter, std::string_view why);
  /// The connection has ended. Frames that were only waiting out an emulated delay are still acted on.
  void on_closed(std::string_view why);
  /// Has the overlay route round this node wherever there is another way. The link goes on working.
  void discourage_use();

  /// Whether the neighbour has said that it drains.
  bool is_peer_leaving() const { return peer_is_leaving_; }
  /// Makes way for a link to the neighbour's successor, which has the same name. Transfers go on.
  void retire();
  /// Gives the link to a neighbour another cost and other conditions.
  void change_link(const Neighbour& link);

  /// Empty for a client shim, for a caller whose Hello has not come, and after `retire`.
  std::string_view neighbour() const { return is_retired_ ? std::string_view() : peer_.name; }
  bool is_established() const { return face_ != ee::FaceId::none; }

  void send(ee::Envelope&& envelope) override;
  void send_advert(const Advert& advert) override;
  ByteCount turn() const override;
  ByteCount window() const override { return peers_window_; }

 private:
  void queue(const Frame& frame, bool is_bulk = false);
  void say_hello(std::string_view to);
  bool is_genuine(const Hello& hello);
  void on_hello(const Hello& hello);
  void on_frame(Frame&& frame, ByteCount size);
  void dispatch(Frame&& frame);
  void on_heartbeat(const Heartbeat& heartbeat);
  void send_mark();
  void review_congestion();
  void release_first();
  void release_delayed();
  void tick();
  void plan_tick();

  Node& node_;
  ee::Context& context_;
  std::string token_;
  Connection& connection_;
  bool dialling_;
  Introduction own_;
  Neighbour peer_;
  ee::FaceId face_ = ee::FaceId::none;
  std::size_t next_frame_ = 0;
  bool ended_ = false;
  bool discouraged_ = false;
  bool peer_is_leaving_ = false;
  bool is_retired_ = false;
  /// Whether a body has been sent since the last tick.
  bool has_carried_ = false;

  /// Body bytes wait here, so that all other frames overtake them.
  std::deque<EncodedFrame> bulk_;
  std::size_t bulk_bytes_ = 0;
  bool congested_ = false;
  bool overrun_ = false;
  /// Nothing unless the other end echoes marks.
  std::optional<LinkWindow> window_;
  /// See Face::window.
  ByteCount peers_window_ = 0;

  struct Delayed {
    Time due;
    ByteCount size;
    Frame frame;
  };
  EmulatedLink incoming_;
  std::deque<Delayed> delayed_;
  ByteCount delayed_bytes_ = 0;
  Alarm delay_due_;
  int silent_ticks_ = 0;
  Alarm tick_due_;
};

}  // namespace hc::mesh
