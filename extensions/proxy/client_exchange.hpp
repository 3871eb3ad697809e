#pragma once

#include <memory>

#include "extensions/proxy/client_writer.hpp"
#include "extensions/proxy/hit_flow.hpp"

namespace hc::proxy {

/// Decides who answers a client's requests, one at a time and in any version of HTTP. The edge, the site's
/// rules or a page at hand answers within `begin`. For any other request the exchange is open until a
/// HitFlow or the node has given the whole answer, and meanwhile the worker lists the exchange under a
/// transfer's id.
///
/// The transport owns the exchange, and uses it on the worker's thread.
class ClientExchange {
 public:
  /// All three must outlive the exchange.
  ClientExchange(Worker& worker, Client& client, ClientTransport& transport)
      : worker_(worker), client_(client), transport_(transport) {}

  /// `head` must last until ClientTransport::on_request_end.
  void begin(io::HttpHead& head, bool has_body);
  /// Answers a request that cannot be begun. `head` is null if there is none to log.
  void refuse_unread(const io::HttpHead* head, const Refusal& refusal);
  /// True while a request waits for the node or the disk, or its body is under way.
  bool is_open() const { return transfer_ != nullptr; }
  bool is_fed_by_node() const { return transfer_ && !transfer_->stored; }

  // The rest is for an open exchange.

  /// True once the final head has been written.
  bool is_answered() const { return transfer_->status != 0; }
  void upload(ee::Body&& body) { worker_.to_node(transfer_->id, std::move(body)); }
  /// For when the transport has sent all that it was given. Gives the node credit for that, or writes the
  /// next piece of a hit. Returns true if the transport has been given something.
  bool ask_for_more();
  /// Aborts the transfer, and sends the refusal or, if a head has been written, breaks the body off.
  void fail(const Refusal& refusal);
  /// Aborts the transfer and writes nothing, for a client that has gone or is being dropped.
  void abandon(bool is_clients_doing);
  /// How long the node may be silent. The origin node has its own time-outs, and gives the better reason.
  Duration patience() const;

  /// The worker calls these two, and either may destroy the exchange.
  void on_capsule(ee::Capsule&& capsule);
  void on_body_read();

 private:
  /// What is kept of a request while the exchange is open.
  struct Transfer {
    ee::TransferId id;
    Addressing addressing;
    /// Null for a PURGE that the edge carries out.
    http::RequestPtr request{};
    /// Null unless the worker is sending a hit by itself.
    std::unique_ptr<HitFlow> stored{};
    /// The head of the answer, if recorders are to be told of it.
    http::ResponsePtr tapped{};
    /// 0 until the final head has been written.
    unsigned status = 0;
    ByteCount body_bytes = 0;
    /// How many of `body_bytes` the node has been given credit for.
    ByteCount credited = 0;
    ee::Outcome outcome = ee::Outcome::fetched;
    ee::NodeName answered_by;
    ee::Reason reason = ee::Reason::none;
  };

  /// Takes a balancer's health check, or a PURGE. Returns false for any other request.
  bool answers_itself(const http::Request& request, Addressing addressing);
  void begin_purge(const http::Request& request, Addressing addressing);
  /// Returns null if the rules have answered the request, or have faulted.
  const http::Ruling* apply_rules(http::Request& request, rules::Rules& rules);
  /// Gives the request that the node gets, or a refusal.
  std::optional<Refusal> request_for_node(http::Request& request, const http::Ruling* ruling,
                                          ee::Request& onward);
  void send_to_node(http::Request& request, Addressing addressing, const http::Ruling* ruling);

  // client_hits.cpp
  /// Returns false if the node must answer instead.
  bool try_hit(http::Request& request, Addressing addressing, const http::Ruling* ruling);
  bool write_hit_head(const http::Request& request, Addressing addressing, const Hit& hit, Time now);
  /// These three are for a transfer with a HitFlow. The first returns true if it has written anything.
  bool send_stored();
  bool begin_stored();
  void leave_to_node();

  void on_data(const ee::Data& data);
  void on_body(const Bytes& bytes, bool is_last, const http::Fields& trailers);
  void on_abort(const ee::Abort& abort);
  Transfer& open_transfer(Addressing addressing);
  std::unique_ptr<Transfer> close_transfer();
  /// Closes the transfer, and also records and logs its request.
  void end_transfer(std::string_view result);

  Worker& worker_;
  Client& client_;
  ClientTransport& transport_;
  Caller caller_{client_};
  ClientWriter writer_{worker_, caller_, transport_};
  io::HttpHead* head_ = nullptr;
  bool has_body_ = false;
  /// True if a recorder was listening when the request began.
  bool is_tapped_ = false;
  /// True if the rules have put a cookie or the caller's address in the key of a tapped request.
  bool is_personal_ = false;
  std::unique_ptr<Transfer> transfer_;
};

}  // namespace hc::proxy
