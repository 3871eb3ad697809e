#pragma once

#include <span>
#include <string>

#include "base/network.hpp"
#include "extensions/proxy/scheme.hpp"

namespace hc::proxy {

/// The other end of one connection to an edge: what all the requests on the connection have in common.
struct Client {
  /// The IP address and the scheme of the connection, or those that its PROXY header gives.
  std::string address;
  Scheme scheme = Scheme::http;
  /// True if the TCP connection came from one of `trusted_proxies`.
  bool is_from_proxy = false;
  /// 0 until the client authenticates its connection, as NTLM does. From then on it is a random number that
  /// pins the client's requests to one connection to the server; see ee::Request::connection.
  std::uint64_t pin = 0;
};

/// Who has sent the request in hand: the connection's client or, if that client is a trusted proxy, whoever
/// the forwarded fields name. Forwarded fields are those by which proxies tell a server about a request's
/// sender, such as X-Forwarded-For. One Caller serves a connection's requests in turn.
class Caller {
 public:
  /// `client` must outlive the Caller.
  explicit Caller(const Client& client) : client_(client), address_(client.address), scheme_(client.scheme) {}

  /// Starts on the next request.
  void identify(const http::Fields& request, std::span<const Subnet> trusted_proxies) {
    is_vouched_for_ = false;
    if (client_.is_from_proxy) look_behind_proxy(request, trusted_proxies);
  }
  /// Makes the forwarded fields say only what the edge can vouch for. A second call for one request does
  /// nothing.
  void vouch(http::Fields& request);

  /// An IP address, or "unknown" if a trusted proxy has given something else.
  const std::string& address() const { return address_; }
  Scheme scheme() const { return scheme_; }
  bool is_behind_trusted_proxy() const { return is_trusted_; }
  /// Whether the request began on this machine, and was not merely passed on by a proxy here. Call `vouch`
  /// first.
  bool is_on_this_machine(const http::Fields& request) const;
  /// False if a variant's selector names a forwarded field that the edge has yet to write, and that a client
  /// could therefore imitate.
  bool can_select(std::string_view selector) const;

 private:
  void look_behind_proxy(const http::Fields& request, std::span<const Subnet> trusted_proxies);

  const Client& client_;
  std::string address_;
  Scheme scheme_;
  /// True if the client is a trusted proxy, so that its forwarded fields count.
  bool is_trusted_ = false;
  bool is_vouched_for_ = false;
  /// True if `vouch` has met a forwarded field, which shows that some proxy has passed the request on.
  bool is_relayed_ = false;
};

}  // namespace hc::proxy
