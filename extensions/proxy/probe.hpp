#pragma once

#include <functional>

#include "extensions/api/proxy.hpp"
#include "io/channel.hpp"
#include "io/http_parser.hpp"

namespace hc::proxy {

/// A request of the node's own to a server, on a connection of its own. A probe reads only the head of the
/// answer, and waits for it for `connect_timeout`. Destroying the probe cancels it.
class Probe final : io::Channel::Owner {
 public:
  struct Result {
    /// 0 if there was no answer, and then `problem` is a clause that can follow "the server".
    unsigned status = 0;
    bool is_http_1_0 = false;
    std::string problem{};
  };
  /// Called once, from the loop, and may destroy the probe.
  using Done = std::function<void(const Result&)>;

  /// `request` is a method and a target. `host` is for a server that has no Host of its own.
  Probe(const ProxySetup& setup, const Server& server, std::string_view request, std::string_view host,
        Done done);

 private:
  void on_input() override;
  void on_input_ended() override;
  void on_written() override {}
  void on_error(std::string_view reason) override;
  void finish(const Result& result);

  Done done_;
  io::HttpParser parser_;
  io::Channel channel_;
  Alarm patience_;
};

}  // namespace hc::proxy
