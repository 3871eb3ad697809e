#pragma once

#include <memory>

#include "extensions/proxy/caller.hpp"
#include "extensions/proxy/client_transport.hpp"
#include "extensions/proxy/worker.hpp"

namespace hc::proxy {

/// Writes the response to one request at a time as the client is to see it, and then the request's line in
/// the access log. It runs the site's on_client_response hook, and knows nothing of transfers. It is for its
/// worker's thread.
class ClientWriter {
 public:
  /// All three must outlive the writer.
  ClientWriter(Worker& worker, const Caller& caller, ClientTransport& transport)
      : worker_(worker), caller_(caller), transport_(transport) {}

  /// Starts on the next request. `head` must last until `end_request`. If it is null, because the request
  /// could not be read, only `refuse` may follow.
  void begin(const io::HttpHead* head) { head_ = head; }
  /// `rules` is null for a site that has none.
  void use_rules(const std::shared_ptr<rules::Rules>& rules) {
    rules_ = rules && rules->has(rules::Hook::client_response) ? rules : nullptr;
  }
  /// True if on_client_response will run, and so may read the request's fields.
  bool has_hook() const { return rules_ != nullptr; }

  void write_interim(const http::Response& response);
  /// Writes the head of a stored page or of the node's answer. `request` is null for the answer to a PURGE,
  /// and `length` is that of a body which has come whole. If the hook faults, this refuses and ends the
  /// request instead, and returns false.
  bool write_head(const http::Request* request, Addressing addressing, const http::Response& given,
                  Duration age, const CacheStatus& status, std::optional<ByteCount> length);
  /// `read` holds the bytes of a page that is not in memory, and is otherwise empty.
  void write_body_of(const Hit& hit, const Bytes& read);
  /// Logs the request, and tells the transport that the request has ended.
  void end_request(unsigned status, ByteCount body_bytes, std::string_view result,
                   std::string_view answered_by, ee::Reason reason = ee::Reason::none);

  /// Each of these three writes a whole response of the edge's own, and ends the request.
  void answer_from_rules(const http::Request& request, const rules::Answer& answer);
  void refuse(const Refusal& refusal);
  void refuse_for_fault(const char* fault);

 private:
  /// The fields that the client gets: `given`, or else `changed` once this has filled it. Null if the hook
  /// has faulted, and the request has been refused.
  const http::Fields* fields_for_client(const http::Request& request, unsigned status,
                                        const http::Fields& given, http::Fields& changed,
                                        bool is_from_rules = false);
  void write_part(const Hit& hit);
  void write_text(unsigned status, std::string_view text, std::string_view result);

  Worker& worker_;
  const Caller& caller_;
  ClientTransport& transport_;
  const io::HttpHead* head_ = nullptr;
  /// The site's rules, if they have on_client_response.
  std::shared_ptr<rules::Rules> rules_;
};

}  // namespace hc::proxy
