#pragma once

#include <memory>
#include <string>

#include "extensions/proxy/client_connection.hpp"
#include "extensions/proxy/worker.hpp"

namespace hc::proxy {

/// Takes requests, one at a time and in any version of HTTP, through addressing, rules, hits and the log.
/// Each is answered at once, or becomes a transfer with the node. client_request.cpp has the way in, and
/// client_response.cpp the way out.
class ClientExchange {
 public:
  /// An HTTP/1 connection, or an HTTP/2 stream.
  class Carrier {
   public:
    /// Where a head is written, as in HTTP/1.1, up to its framing. One of the next two ends it.
    virtual Outbox& head_out() = 0;
    virtual void end_interim() = 0;
    /// `length` is to be declared, also where there is no body.
    virtual void end_head(unsigned status, std::optional<ByteCount> length, bool has_body) = 0;
    virtual void write_body(const Bytes& bytes, bool is_last, const http::Fields& trailers) = 0;
    /// For the body of a page, which is all there is.
    virtual void write_page(const pages::PagePtr& page) = 0;
    /// The body cannot be finished, and the client must be able to tell.
    virtual void break_off() = 0;
    virtual void on_upload_credit(ByteCount bytes) = 0;
    /// The request has been logged, and its head is no longer needed.
    virtual void on_request_end() = 0;
    /// After anything that has come from the node or the disk. It may destroy the exchange.
    virtual void on_progress() = 0;

   protected:
    ~Carrier() = default;
  };

  ClientExchange(Worker& worker, Client& client, Carrier& carrier)
      : worker_(worker), client_(client), carrier_(carrier) {}

  /// The head must last until on_request_end.
  void begin(io::HttpHead& head, bool has_body);
  /// For a request that cannot be begun. `head` is null if there is none to log.
  void refuse_unread(io::HttpHead* head, const Refusal& refusal);

  /// It waits for the node or the disk.
  bool is_open() const { return transfer_ != nullptr; }
  /// The rest is for one that is open.
  bool is_answered() const { return transfer_->status != 0; }
  void upload(ee::Body&& body) { worker_.to_node(transfer_->id, std::move(body)); }
  /// Gives the node credit for all but these bytes of the body, which are still to be written.
  void give_credit(ByteCount unwritten);
  /// Ends the transfer. The first answers with a refusal, or breaks the body off; the second is for a client
  /// that has gone or is being dropped.
  void fail(const Refusal& refusal);
  void abandon(bool is_clients_doing);
  /// How long the node may be silent. The origin node has its own time-outs, and gives the better reason.
  Duration patience() const;

  /// Either may destroy the exchange.
  void on_capsule(ee::Capsule&& capsule);
  void on_body_read(const Hit& hit, const Bytes& body);

 private:
  struct Transfer {
    ee::TransferId id;
    Addressing addressing;
    /// Null for a PURGE that the edge carries out.
    http::RequestPtr request{};
    /// The node's answer, if it is to be recorded.
    http::ResponsePtr tapped{};
    /// 0 until its final head has been written.
    unsigned status = 0;
    ByteCount body_bytes = 0;
    ByteCount credited = 0;
    ee::Outcome outcome = ee::Outcome::fetched;
    ee::NodeName answered_by;
    ee::Reason reason = ee::Reason::none;
  };

  /// Makes the request's forwarded fields say only what the edge can vouch for. It does so once.
  void vouch_for_caller();
  bool is_from_this_machine() const;
  bool answers_itself(const http::Request& request, Addressing addressing);
  void begin_purge(const http::Request& request, Addressing addressing);
  /// Returns null if that has answered the request.
  const http::Ruling* apply_rules(http::Request& request, rules::Rules& rules);
  bool try_hit(http::Request& request, Addressing addressing, const http::Ruling* ruling);
  void send_to_node(http::Request& request, Addressing addressing, const http::Ruling* ruling);
  Transfer& open_transfer(Addressing addressing);

  /// The fields that the client gets, which are in `changed` if the rules have had a say. Null if they have
  /// faulted, and the request has been refused.
  const http::Fields* fields_for_client(const http::Request& request, unsigned status,
                                        const http::Fields& given, http::Fields& changed,
                                        bool is_from_rules = false);
  /// For a page or the node's answer. `request` is null for the answer to a PURGE, and `length` is that of a
  /// body which has come whole. Returns false if the rules have faulted, and the request has been refused.
  bool write_head(const http::Request* request, Addressing addressing, const http::Response& given,
                  Duration age, const CacheStatus& status, std::optional<ByteCount> length);
  /// `read` is the body of a page that is not in memory. Returns false if the node must answer instead.
  bool write_hit(const http::Request& request, Addressing addressing, const Hit& hit, Time now,
                 const Bytes& read);
  void write_part(const Hit& hit);
  /// Whether a response may name the default site as its server knows it, which the client must not see.
  bool must_rebase(Addressing addressing, unsigned status) const {
    return status != 200 && addressing.for_default_site && !head_->host.empty();
  }
  http::Response rebased(http::Response response, const http::Request& request) const;
  void write_answer(const http::Request& request, const rules::Answer& answer);
  void write_text(unsigned status, std::string_view text, std::string_view result);
  void write_interim(const http::Response& response);
  void refuse(const Refusal& refusal);
  void refuse_for_fault(const char* fault);
  void on_data(const ee::Data& data);
  void on_body(const Bytes& bytes, bool is_last, const http::Fields& trailers);
  void on_abort(const ee::Abort& abort);
  std::unique_ptr<Transfer> close_transfer();
  void end_transfer(std::string_view result);
  void end_request(unsigned status, ByteCount body_bytes, std::string_view result,
                   std::string_view answered_by, ee::Reason reason = ee::Reason::none);

  Worker& worker_;
  Client& client_;
  Carrier& carrier_;
  io::HttpHead* head_ = nullptr;
  bool has_body_ = false;
  /// Recorders are told of it, and perhaps that its key must not be shown.
  bool is_tapped_ = false;
  bool is_personal_ = false;
  /// The peer is a trusted proxy, so its forwarded fields count.
  bool is_trusted_ = false;
  /// Whether `vouch_for_caller` has run, and whether it met a sign that a proxy has passed the request on.
  bool is_vouched_for_ = false;
  bool is_relayed_ = false;
  /// Who has sent the request, if the peer is a trusted proxy.
  Caller caller_ = client_.peer;
  /// Those of the request, if they have a hook for its response.
  std::shared_ptr<rules::Rules> rules_;
  std::unique_ptr<Transfer> transfer_;
};

}  // namespace hc::proxy
