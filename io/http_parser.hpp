#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/bytes.hpp"
#include "http/fields.hpp"

namespace hc::io {

/// The head of a request or a response as it was read, with what belongs to the connection set apart.
struct HttpHead {
  std::string method;
  std::string target;
  std::string host;
  bool has_host = false;
  unsigned status = 0;
  std::string reason;
  bool is_http_1_0 = false;
  bool is_http_2 = false;

  /// The end-to-end fields, less Host and Content-Length.
  http::Fields fields;
  std::optional<std::uint64_t> length;
  bool keep_alive = false;
  /// The Keep-Alive field of a response.
  std::string keep_alive_terms;
  /// The value of Upgrade, if Connection names that field. Otherwise empty.
  std::string upgrade;

  std::string_view version() const {
    if (is_http_2) return "2.0";
    return is_http_1_0 ? "1.0" : "1.1";
  }
};

/// Reads the HTTP/1 messages of one connection in turn, with Beast, and refuses any whose framing could be
/// read in two ways. Once its strings have grown, the parser allocates nothing.
class HttpParser {
 public:
  enum class Kind : std::uint8_t { request, response };
  enum class Problem : std::uint8_t {
    none,
    malformed,
    head_too_large,
    target_too_long,
    unsupported_coding,
    version
  };

  HttpParser(Kind kind, std::size_t head_limit, std::size_t target_limit);
  HttpParser(const HttpParser&) = delete;
  HttpParser& operator=(const HttpParser&) = delete;
  ~HttpParser();

  /// Starts on the next message. `bodiless` is for the response to a HEAD.
  void next_message(bool bodiless = false);

  /// Each `read_` function returns the number of bytes that it took. The input that is left must be offered
  /// again, with more behind it.
  std::size_t read_head(std::string_view input);
  /// Appends the content to `body`.
  std::size_t read_body(std::string_view input, std::string& body);
  /// Replaces `body` with the content, which is copied only once unless it is in several chunks.
  std::size_t read_body(std::string_view input, Bytes& body);
  /// Says that the connection has ended. That completes a body which has no other end, and is a problem for
  /// any other unfinished message.
  void end_of_input();

  bool has_head() const;
  /// True once the whole message has been read.
  bool is_done() const;
  HttpHead& head();
  const HttpHead& head() const;
  const http::Fields& trailers() const;

  /// After a problem the connection is of no more use.
  bool has_problem() const { return problem() != Problem::none; }
  Problem problem() const;
  const std::string& problem_text() const;

  struct Impl;

 private:
  std::unique_ptr<Impl> impl_;
};

}  // namespace hc::io
