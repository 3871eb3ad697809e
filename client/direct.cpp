#include "client/direct.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "io/http_call.hpp"

namespace hc::client {

http::Url parse_direct_url(std::string_view text) {
  const auto url = http::parse_url(text);
  if (!url || (url->scheme != "http" && url->scheme != "https"))
    throw Error(
        fmt::format("'{}' is not an http:// or https:// URL; a path needs --testbed and --via", text));
  return *url;
}

Address address_of(const http::Url& url) { return parse_address(url.host, url.scheme == "https" ? 443 : 80); }

io::Secured security_of(const http::Url& url) {
  if (url.scheme != "https") return {};
  static const io::TlsPtr tls = io::Tls::for_servers();
  return {tls, address_of(url).host};
}

ee::Data get_directly(std::string_view url, const std::function<void(std::string_view)>& on_body,
                      const std::function<void(const ee::Data&)>& on_head) {
  constexpr Duration kPatience = std::chrono::seconds(60);
  const http::Url parsed = parse_direct_url(url);
  io::Loop loop;
  io::HttpCall call(loop, address_of(parsed), {.target = parsed.target, .fields = {{"Host", parsed.host}}},
                    security_of(parsed));
  ee::Data answer;
  do {
    if (!loop.run_until([&] { return call.is_done() || call.has_body_bytes(); }, kPatience)) {
      throw Error(fmt::format("{}: no answer in time", url));
    }
    if (!call.error().empty()) throw Error(fmt::format("{}: {}", url, call.error()));
    if (!answer.http) {
      const io::HttpHead& head = call.head();
      answer.http = http::make_response(head.status, head.reason, head.fields, head.length);
      if (on_head) on_head(answer);
    }
    on_body(call.take_body());
  } while (!call.is_done());
  return answer;
}

}  // namespace hc::client
