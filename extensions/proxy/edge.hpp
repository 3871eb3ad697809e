#pragma once

#include <string>
#include <string_view>

#include "base/outbox.hpp"
#include "ee/capsule.hpp"
#include "extensions/api/proxy.hpp"
#include "extensions/proxy/scheme.hpp"
#include "io/http_parser.hpp"

namespace hc::proxy {

/// An answer that the edge gives by itself.
struct Refusal {
  unsigned status;
  std::string why;
};

inline Refusal late_refusal(bool is_clients_fault) {
  return is_clients_fault ? Refusal{408, "the request did not arrive in time"}
                          : Refusal{504, "the overlay did not answer in time"};
}

/// The cause of a failure, in words that name no node and no server.
std::string cause_for_visitors(ee::Failure failure);

/// What the edge makes of a request's target and Host.
struct Addressing {
  /// The target was a whole URL, as from `curl -x`.
  bool as_forward_proxy = false;
  /// It named no host, or the edge's own listener.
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

/// The edge's HTTP conventions, the same for all its workers: how it reads the head of a request, and what
/// it adds to requests and responses.
class Edge {
 public:
  explicit Edge(const ProxySetup& setup);

  /// Sets the method, key and host of `request`, reusing its memory.
  std::optional<Refusal> address(const io::HttpHead& head, Scheme scheme, std::string_view default_host,
                                 http::Request& request, Addressing& addressing) const;
  /// The fields that go on towards the server.
  std::optional<Refusal> forwarded_fields(const io::HttpHead& head, std::string_view peer,
                                          http::Fields& fields) const;

  /// A response's head up to its framing, which the caller adds along with the empty line.
  /// `fields` stand in for the response's own.
  void write_head(Outbox& out, const http::Response& response, const http::Fields& fields, Duration age,
                  const CacheStatus& status) const;
  void write_answer_head(Outbox& out, unsigned status, const http::Fields& fields,
                         std::string_view detail) const;
  void write_refusal_head(Outbox& out, unsigned status) const;

 private:
  bool names_listener(std::string_view host) const;

  ee::NodeName name_;
  std::vector<std::string> listener_names_;
  /// Tells this process from others of the same name, when looking for loops.
  std::string mark_;
  std::string via_line_;
  std::string via_line_for_1_0_;
};

/// Only WebSocket is tunnelled. Other upgrades are ignored, as a server may, so none gets round the cache.
bool asks_for_tunnel(const io::HttpHead& head);

}  // namespace hc::proxy
