#pragma once

#include <optional>
#include <string>

#include "io/channel.hpp"
#include "io/http_server.hpp"

namespace hc::io {

/// A whole request, for an HttpCall to send.
struct CallRequest {
  std::string method = "GET";
  std::string target = "/";
  /// Unless these have Host, the address that is called is sent as Host.
  http::Fields fields;
  std::string body;
};

/// One HTTP/1.1 request, on a connection of its own. A call makes progress while the loop runs, so many can
/// be under way together, and has no time-out. For HTTPS, `secured` is `{Tls::for_servers()}`.
class HttpCall final : Channel::Owner {
 public:
  HttpCall(Loop& loop, const Address& to, const CallRequest& request, Secured secured = {});

  /// True if the other side closed the connection before the head of a reply had come.
  bool was_cut_short() const { return was_cut_short_; }
  bool is_done() const { return is_whole_ || !error_.empty(); }
  /// Empty unless the call has failed.
  const std::string& error() const { return error_; }
  /// Nothing until the whole reply has come. The body lacks what `take_body` has taken.
  std::optional<Reply> reply() const;

  /// These three take a long body piece by piece. `head` is valid once there are body bytes, or a whole
  /// reply.
  bool has_body_bytes() const { return !body_.empty(); }
  std::string take_body() { return std::exchange(body_, {}); }
  const HttpHead& head() const { return parser_.head(); }

 private:
  void on_input() override;
  void on_input_ended() override;
  void on_written() override {}
  void on_error(std::string_view reason) override;
  void check();

  bool bodiless_;
  HttpParser parser_;
  Channel channel_;
  std::string body_;
  bool is_whole_ = false;
  bool was_cut_short_ = false;
  std::string error_;
};

/// Makes one call and waits for it. Throws Error if no whole reply comes in time.
Reply call(const Address& to, const CallRequest& request, Duration timeout = std::chrono::seconds(30),
           Secured secured = {});

}  // namespace hc::io
