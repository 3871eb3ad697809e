#pragma once

#include <string>
#include <string_view>

#include "base/outbox.hpp"
#include "ee/capsule.hpp"
#include "extensions/api/proxy.hpp"
#include "extensions/proxy/scheme.hpp"
#include "io/http_parser.hpp"

namespace hc::proxy {

/// A short text that the edge answers by itself. Most are errors, but a balancer's health check gets its 200
/// so too.
struct Refusal {
  unsigned status;
  std::string why;
};

/// The answer to a request that has timed out.
inline Refusal late_refusal(bool is_clients_fault) {
  return is_clients_fault ? Refusal{408, "the request did not arrive in time"}
                          : Refusal{504, "the overlay did not answer in time"};
}

/// The cause of a failure, in words that name no node and no server.
std::string cause_for_visitors(ee::Failure failure);

/// What the edge makes of a request's target and Host.
struct Addressing {
  /// True if the target was a whole URL, as from `curl -x`.
  bool as_forward_proxy = false;
  /// True if the request named no host, or the edge's own listener.
  bool for_default_site = false;
};

/// What Cache-Status says of a response.
struct CacheStatus {
  std::string_view answered_by;
  ee::Outcome outcome;
  ee::Forwarded forwarded = ee::Forwarded::miss;
  bool collapsed = false;
  ee::Reason reason = ee::Reason::none;
};

/// The edge's HTTP conventions: how the head of a request is read, and what is added to requests and
/// responses. An Edge is immutable, and all workers share one.
class Edge {
 public:
  explicit Edge(const ProxySetup& setup);

  /// Sets the method, key and host of `request`, reusing its memory, and fills in `addressing`. Gives a
  /// refusal if the target or Host will not do.
  std::optional<Refusal> address(const io::HttpHead& head, Scheme scheme, std::string_view default_host,
                                 http::Request& request, Addressing& addressing) const;
  /// Sets `fields` to those that go on towards the server. Gives a refusal for an unknown expectation, a
  /// loop, or a Max-Forwards of 0.
  std::optional<Refusal> forwarded_fields(const io::HttpHead& head, std::string_view peer,
                                          http::Fields& fields) const;

  /// Writes a response's head, less the framing and the empty line, which the caller adds. `fields` stand in
  /// for the response's own.
  void write_head(Outbox& out, const http::Response& response, const http::Fields& fields, Duration age,
                  const CacheStatus& status) const;
  /// Like `write_head`, for an answer of the edge's own. `detail` goes into Cache-Status.
  void write_answer_head(Outbox& out, unsigned status, const http::Fields& fields,
                         std::string_view detail) const;
  void write_refusal_head(Outbox& out, unsigned status) const;

 private:
  bool names_listener(std::string_view host) const;

  ee::NodeName name_;
  std::vector<std::string> listener_names_;
  /// A random comment in Via, which tells this process from others of the same name when looking for loops.
  std::string mark_;
  std::string via_line_;
  std::string via_line_for_1_0_;
};

/// Only WebSocket is tunnelled. Other upgrades are ignored, as a server may, so none gets round the cache.
bool asks_for_tunnel(const io::HttpHead& head);

}  // namespace hc::proxy
