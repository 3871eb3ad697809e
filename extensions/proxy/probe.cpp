#include "extensions/proxy/probe.hpp"

#include <fmt/core.h>

#include "http/message.hpp"

namespace hc::proxy {

Probe::Probe(const ProxySetup& setup, const Server& server, std::string_view request, std::string_view host,
             Done done)
    : done_(std::move(done)),
      parser_(io::HttpParser::Kind::response, setup.limits.header_size, 0),
      channel_(setup.loop, *this, setup.limits.header_size + kKiB, server.address, server.secured),
      patience_(setup.loop, [this, seconds = to_seconds(setup.limits.connect_timeout)] {
        finish({.problem = fmt::format("did not answer its health check in {:g} s", seconds)});
      }) {
  channel_.output().append(
      fmt::format("{} HTTP/1.1\r\nHost: {}\r\nUser-Agent: hopcache-health\r\nConnection: close\r\n\r\n",
                  request, server.host.empty() ? host : server.host));
  channel_.flush();
  patience_.ring_within(setup.limits.connect_timeout);
}

void Probe::on_input() {
  for (;; parser_.next_message()) {
    channel_.consume(parser_.read_head(channel_.input()));
    if (parser_.has_problem()) return finish({.problem = "answered its health check with a bad header"});
    if (!parser_.has_head()) return;
    const io::HttpHead& head = parser_.head();
    if (!http::is_interim(head.status)) return finish({head.status, head.is_http_1_0});
  }
}

void Probe::on_input_ended() {
  finish({.problem = "closed the connection without answering its health check"});
}

void Probe::on_error(std::string_view reason) {
  finish({.problem = fmt::format("cannot be reached: {}", reason)});
}

void Probe::finish(const Result& result) {
  if (done_) std::exchange(done_, nullptr)(result);
}

}  // namespace hc::proxy
