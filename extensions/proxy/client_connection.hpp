#pragma once

#include <memory>
#include <string>

#include "extensions/proxy/body_feed.hpp"
#include "extensions/proxy/caller.hpp"
#include "extensions/proxy/worker.hpp"

namespace hopcache::proxy {

/// One client of an edge. Its requests are taken one at a time: each is a hit that is answered at once, or
/// becomes a transfer with the node. client_connection.cpp has the connection, client_request.cpp the way in,
/// and client_response.cpp the way out.
class ClientConnection final : io::Channel::Owner {
 public:
  ClientConnection(Worker& worker, io::Accepted accepted);
  ClientConnection(const ClientConnection&) = delete;
  ClientConnection& operator=(const ClientConnection&) = delete;
  ~ClientConnection();

  /// Each may destroy the connection.
  void on_body_read(const pages::Page& page, const Bytes& body);
  void on_capsule(ee::Capsule&& capsule);
  void time_out();

  Time deadline() const;

 private:
  enum class Framing : std::uint8_t { not_yet, as_is, chunked, until_close, tunnel };

  /// A request that has gone to the node.
  struct Exchange {
    ee::TransferId id;
    Addressing addressing;
    /// For the default site: the name by which the server knows it.
    std::string canonical_host;
    std::optional<BodyFeed> upload;
    Framing framing = Framing::not_yet;
    /// Body bytes for which the node has had no new credit.
    ByteCount credit_owed = 0;
    ByteCount body_bytes = 0;
    unsigned status = 0;
    ee::Outcome outcome = ee::Outcome::fetched;
    ee::NodeName answered_by;
    ee::Reason reason = ee::Reason::none;
    /// Null for a PURGE that the edge carries out.
    http::RequestPtr request{};
  };

  void on_input() override;
  void on_input_ended() override;
  void on_written() override;
  void on_error(std::string_view reason) override;

  /// Does all that can be done now. Every event ends with it, since it may destroy the connection.
  void advance();
  bool read_request();
  void feed_upload();
  void refuse_unreadable();
  bool may_have_gone() const;
  void drop();

  void take_request();
  bool answers_itself(const http::Request& request, Addressing addressing);
  void begin_purge(const http::Request& request, Addressing addressing);
  /// Returns null if that has answered the request.
  const http::Ruling* apply_rules(http::Request& request, rules::Rules& rules);
  bool try_hit(http::Request& request, Addressing addressing, const http::Ruling* ruling);
  void send_to_node(http::Request& request, Addressing addressing, const http::Ruling* ruling);
  void begin_exchange(const http::Request& addressed, Addressing addressing);

  /// The fields that the client gets, which are in `changed` if the rules have had a say. Null if they have
  /// faulted, and the request has been refused.
  const http::Fields* fields_for_client(const http::Request& request, unsigned status,
                                        const http::Fields& given, http::Fields& changed);
  /// `read` is the body of a page that is not in memory.
  void write_hit(const http::Request& request, const pages::Page& page, const Bytes& read);
  void write_answer(const http::Request& request, const rules::Answer& answer);
  void refuse_for_fault(const char* fault);
  void on_data(const ee::Data& data);
  void write_interim(const http::Response& response);
  Framing write_framing(const ee::Data& data);
  void on_body(const ee::Body& body);
  void on_abort(const ee::Abort& abort);
  void refuse(const Refusal& refusal);
  void end_head();
  void cancel_exchange();
  void end_exchange(std::string_view result);
  void end_request(unsigned status, ByteCount body_bytes, std::string_view result,
                   std::string_view answered_by, ee::Reason reason = ee::Reason::none);

  Worker& worker_;
  /// The other end, or whom its PROXY header names; and who has sent the latest request.
  Caller peer_;
  Caller caller_ = peer_;
  bool is_from_proxy_;
  /// Those of the latest request, if they have a hook for its response.
  std::shared_ptr<rules::Rules> rules_;
  io::HttpParser parser_;
  io::Channel channel_;
  std::unique_ptr<Exchange> exchange_;

  Time last_progress_;
  /// When the first byte of the head that is being read came.
  std::optional<Time> head_started_;
  /// See ee::Request::connection.
  std::uint64_t identity_ = 0;
  bool input_ended_ = false;
  /// Since its input ended. Only a client that has gone answers that with a reset.
  bool was_sent_more_ = false;
  bool is_half_closed_ = false;
  /// The response that is being written, or has been, is the last.
  bool is_last_ = false;
  bool closing_ = false;
  bool reset_when_written_ = false;
};

}  // namespace hopcache::proxy
