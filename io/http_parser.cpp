#include "io/http_parser.hpp"

#include <fmt/core.h>

#include <boost/beast/http/basic_parser.hpp>
#include <limits>
#include <utility>
#include <vector>

#include "http/intermediary.hpp"
#include "io/http_repair.hpp"

namespace hc::io {
namespace {

namespace beast = boost::beast;
using Problem = HttpParser::Problem;
using Text = beast::string_view;

constexpr std::size_t kLongestChunkLine = 4096;

/// What has been read of one message.
struct Message {
  HttpHead head;
  http::Fields trailers;
  std::string connection;
  std::optional<std::string> codings;
  bool has_head = false;
  /// The content that the input has had, as views of it.
  std::vector<std::string_view> content;
  /// What is still to come of the present chunk.
  std::uint64_t chunk_left = 0;
  std::size_t head_limit = 0;
  Problem problem = Problem::none;
  std::string problem_text;

  void refuse(Problem kind, std::string_view text) {
    if (problem != Problem::none) return;
    problem = kind;
    problem_text = text;
  }
};

template <bool IsRequest>
class Parser final : public beast::http::basic_parser<IsRequest> {
 public:
  Parser(Message& message, bool bodiless) : message_(message) {
    this->header_limit(std::numeric_limits<std::uint32_t>::max());
    this->body_limit(std::numeric_limits<std::uint64_t>::max());
    this->skip(bodiless);
  }

 private:
  using Field = beast::http::field;
  using Code = beast::error_code;

  void on_request_impl(beast::http::verb /*verb*/, Text method, Text target, int version,
                       Code& /*code*/) override {
    message_.head.method.assign(method.data(), method.size());
    message_.head.target.assign(target.data(), target.size());
    message_.head.is_http_1_0 = version == 10;
  }

  void on_response_impl(int status, Text reason, int version, Code& /*code*/) override {
    if (status < 100) message_.refuse(Problem::malformed, "the status is below 100");
    message_.head.status = static_cast<unsigned>(status);
    message_.head.reason.assign(reason.data(), reason.size());
    message_.head.is_http_1_0 = version == 10;
  }

  void on_field_impl(Field field, Text name, Text value, Code& /*code*/) override {
    HttpHead& head = message_.head;
    if (message_.has_head) {
      message_.trailers.add(name, value);
      if (message_.trailers.wire().size() > message_.head_limit)
        message_.refuse(Problem::head_too_large, "the trailers are too large");
    } else if (field == Field::host && IsRequest) {
      if (std::exchange(head.has_host, true))
        message_.refuse(Problem::malformed, "there are two Host fields");
      head.host.assign(value.data(), value.size());
    } else if (field == Field::content_length) {
      std::string_view lengths = value;  // Beast has checked that they are numbers, and agree
      head.length = http::parse_digits(http::take_member(lengths));
    } else if (field == Field::transfer_encoding) {
      message_.codings = message_.codings.value_or("").append(",").append(value);
    } else if (field == Field::connection) {
      message_.connection.append(",").append(value);
    } else if (field == Field::upgrade) {
      head.upgrade.append(head.upgrade.empty() ? "" : ", ").append(value);
    } else if (field == Field::keep_alive && !IsRequest) {
      head.keep_alive_terms.append(",").append(value);
    } else if (!http::is_hop_by_hop(name)) {
      head.fields.add(name, value);
    }
  }

  void on_header_impl(Code& /*code*/) override { message_.has_head = true; }
  void on_body_init_impl(const boost::optional<std::uint64_t>& /*length*/, Code& /*code*/) override {}
  void on_finish_impl(Code& /*code*/) override {}

  std::size_t on_body_impl(Text body, Code& /*code*/) override {
    auto& content = message_.content;
    if (!content.empty() && content.back().end() == body.begin()) {
      content.back() = {content.back().begin(), body.end()};
    } else {
      content.emplace_back(body.data(), body.size());
    }
    return body.size();
  }

  void on_chunk_header_impl(std::uint64_t size, Text extensions, Code& /*code*/) override {
    message_.chunk_left = size;
    if (extensions.size() > kLongestChunkLine)
      message_.refuse(Problem::malformed, "a chunk's line is too long");
  }

  std::size_t on_chunk_body_impl(std::uint64_t /*left*/, Text body, Code& code) override {
    message_.chunk_left -= body.size();
    return on_body_impl(body, code);
  }

  Message& message_;
};

bool has_bare_line_feed(std::string_view text, std::size_t from) {
  for (auto at = text.find('\n', from); at != std::string_view::npos; at = text.find('\n', at + 1)) {
    if (at == 0 || text[at - 1] != '\r') return true;
  }
  return false;
}

/// A later HTTP/1 is read as 1.1 (RFC 9110, section 2.5). Returns where its minor version is, or 0.
std::size_t later_minor_version(std::string_view head, bool is_request) {
  constexpr std::string_view kMajor = "HTTP/1.";
  const std::size_t end = is_request ? head.find('\r') : kMajor.size() + 1;
  if (end <= kMajor.size() || end > head.size() || head[end - 1] < '2' || head[end - 1] > '9') return 0;
  return head.substr(0, end - 1).ends_with(kMajor) ? end - 1 : 0;
}

}  // namespace

struct HttpParser::Impl : Message {
  std::size_t put(std::string_view input) {
    beast::error_code code;
    const boost::asio::const_buffer buffer(input.data(), input.size());
    const std::size_t taken = requests ? requests->put(buffer, code) : responses->put(buffer, code);
    if (code && code != beast::http::error::need_more) {
      refuse(code == beast::http::error::bad_version && input.find(" HTTP/2") != std::string_view::npos
                 ? Problem::version
                 : Problem::malformed,
             code.message());
    }
    return taken;
  }

  void put_head(std::string_view text) {
    if (const std::size_t minor = later_minor_version(text, kind == Kind::request); minor != 0) {
      put(std::string(text).replace(minor, 1, "1"));
    } else {
      put(text);
    }
    if (!has_head) refuse(Problem::malformed, "the header is incomplete");
    read_connection_options();
    if (codings && problem == Problem::none) check_codings(*codings);
  }

  std::size_t put_chunk_line(std::string_view input) {
    const std::size_t size = repair_chunk_line(repaired, input);
    if (size != 0 && put(repaired) != repaired.size())
      refuse(Problem::malformed, "a chunk's line is malformed");
    return size;
  }

  std::size_t put_body(std::string_view input, const HttpParser& parser) {
    content.clear();
    // Beast asserts that a last chunk has the five bytes that a whole one must, when it sees it a second
    // time.
    const bool chunked = requests ? requests->chunked() : responses->chunked();
    if (chunked && !body_started && input.size() < 5 && input.starts_with('0')) return 0;
    std::size_t taken = 0;
    while (taken < input.size() && !parser.is_done() && problem == Problem::none) {
      // Beast sees no more than the limit, so that a line is refused however much has come behind it.
      const std::string_view next = input.substr(taken, head_limit);
      const std::size_t step = responses && chunked && chunk_left == 0 ? put_chunk_line(next) : put(next);
      if (step == 0) break;
      taken += step;
      body_started = true;
    }
    if (!parser.is_done() && input.size() - taken >= head_limit) {
      if (input.substr(taken, head_limit).find("\r\n", 1) != std::string_view::npos)
        refuse(Problem::head_too_large, "the trailers are too large");
      refuse(Problem::malformed, "a chunk's line is too long");
    }
    return taken;
  }

  /// Whether the head, whole or not, is within the limits.
  bool fits(std::string_view text) {
    if (kind == Kind::request && text.size() > target_limit) {
      const auto line = text.substr(0, text.find('\r'));
      const auto target = line.substr(std::min(line.find(' '), line.size() - 1) + 1);
      if (target.substr(0, target.find(' ')).size() > target_limit) {
        refuse(Problem::target_too_long,
               fmt::format("the target is over the limit of {} bytes", target_limit));
      }
    }
    if (text.size() > head_limit) {
      refuse(Problem::head_too_large, fmt::format("the header is over the limit of {} bytes", head_limit));
    }
    return problem == Problem::none;
  }

  void read_connection_options() {
    bool close = false;
    bool keep_alive = false;
    bool upgrade = false;
    for (const auto option : http::Members(connection)) {
      close |= http::same_name(option, "close");
      keep_alive |= http::same_name(option, "keep-alive");
      upgrade |= http::same_name(option, "upgrade");
      if (!http::is_one_of(option, {"close", "keep-alive"})) head.fields.remove(option);
    }
    head.keep_alive = !close && (keep_alive || !head.is_http_1_0);
    if (!upgrade || head.is_http_1_0) head.upgrade.clear();
  }

  void check_codings(std::string_view list) {
    if (head.length) return refuse(Problem::malformed, "there are both Content-Length and Transfer-Encoding");
    if (head.is_http_1_0) return refuse(Problem::malformed, "HTTP/1.0 has no Transfer-Encoding");
    const auto all = http::Fields{{"TE", list}};
    const auto members = all.members("TE");
    const bool chunked = requests ? requests->chunked() : responses->chunked();
    const bool ends_chunked = chunked && !members.empty() && http::same_name(members.back(), "chunked");
    if (ends_chunked && members.size() == 1) return;
    if (kind == Kind::request && !ends_chunked)
      return refuse(Problem::malformed, "Transfer-Encoding does not end in chunked");
    // A response with a coding that nobody knows runs to the close. Any other would have to be undone.
    const bool unknown =
        members.size() == 1 && http::is_token(members[0]) &&
        !http::is_one_of(members[0], {"chunked", "gzip", "x-gzip", "deflate", "compress", "x-compress"});
    if (!unknown) refuse(Problem::unsupported_coding, "the only transfer coding supported is chunked");
  }

  Kind kind = Kind::request;
  std::size_t target_limit = 0;
  /// How much of an unfinished head has been searched already.
  std::size_t searched = 0;
  bool body_started = false;
  bool bodiless = false;
  std::string repaired;
  std::optional<Parser<true>> requests;
  std::optional<Parser<false>> responses;
};

HttpParser::HttpParser(Kind kind, std::size_t head_limit, std::size_t target_limit)
    : impl_(std::make_unique<Impl>()) {
  impl_->kind = kind;
  impl_->head_limit = head_limit;
  impl_->target_limit = target_limit;
  next_message();
}

HttpParser::~HttpParser() = default;

void HttpParser::next_message(bool bodiless) {
  Impl& impl = *impl_;
  impl.head.host.clear();
  impl.head.has_host = false;
  impl.head.fields.clear();
  impl.head.length.reset();
  impl.head.upgrade.clear();
  impl.head.keep_alive_terms.clear();
  impl.trailers.clear();
  impl.connection.clear();
  impl.codings.reset();
  impl.has_head = false;
  impl.searched = 0;
  impl.body_started = false;
  impl.bodiless = bodiless;
  impl.chunk_left = 0;
  if (impl.kind == Kind::request) {
    impl.requests.emplace(impl, false);
  } else {
    impl.responses.emplace(impl, bodiless);
  }
}

std::size_t HttpParser::read_head(std::string_view input) {
  Impl& impl = *impl_;
  if (impl.problem != Problem::none) return 0;
  const bool is_request = impl.kind == Kind::request;
  // Empty lines may come before a message (RFC 9112, section 2.2).
  std::size_t skipped = 0;
  while (input.substr(skipped).starts_with("\r\n") ||
         (!is_request && input.substr(skipped).starts_with('\n')))
    skipped = input.find('\n', skipped) + 1;
  input.remove_prefix(skipped);

  const std::size_t from = std::min(impl.searched, input.size());
  const auto end = is_request ? input.find("\r\n\r\n", from) : end_of_lines(input, from);
  if (end == std::string_view::npos) {
    if (impl.fits(input) && is_request && has_bare_line_feed(input, from))
      impl.refuse(Problem::malformed, "a line ends without CR");
    impl.searched = input.size() - std::min<std::size_t>(input.size(), 3);
    return skipped;
  }
  const auto text = input.substr(0, is_request ? end + 4 : end);
  if (!impl.fits(text)) return skipped;

  impl.put_head(text);
  if (!is_request && impl.problem != Problem::none) {
    impl.problem = Problem::none;
    next_message(impl.bodiless);
    impl.repaired.clear();
    repair_head(impl.repaired, text, impl.bodiless);
    impl.put_head(impl.repaired);
  }
  if (impl.responses && impl.responses->need_eof() && !is_done()) impl.head.keep_alive = false;
  return skipped + text.size();
}

std::size_t HttpParser::read_body(std::string_view input, std::string& body) {
  const std::size_t taken = impl_->put_body(input, *this);
  for (const std::string_view piece : impl_->content) body += piece;
  return taken;
}

std::size_t HttpParser::read_body(std::string_view input, Bytes& body) {
  const std::size_t taken = impl_->put_body(input, *this);
  std::string joined;
  if (impl_->content.size() != 1) {
    for (const std::string_view piece : std::exchange(impl_->content, {})) joined += piece;
  }
  body = Bytes::copy_of(impl_->content.empty() ? joined : impl_->content.front());
  return taken;
}

void HttpParser::end_of_input() {
  Impl& impl = *impl_;
  if (is_done()) return;
  beast::error_code code;
  const bool may_end = impl.has_head && impl.responses && !impl.responses->chunked() && !impl.head.length;
  if (may_end) impl.responses->put_eof(code);
  if (!may_end || code) impl.refuse(Problem::malformed, "the connection ended before the message did");
}

bool HttpParser::has_head() const { return impl_->has_head && impl_->problem == Problem::none; }

bool HttpParser::is_done() const {
  return has_head() && (impl_->requests ? impl_->requests->is_done() : impl_->responses->is_done());
}

HttpHead& HttpParser::head() { return impl_->head; }
const HttpHead& HttpParser::head() const { return impl_->head; }
const http::Fields& HttpParser::trailers() const { return impl_->trailers; }
HttpParser::Problem HttpParser::problem() const { return impl_->problem; }
const std::string& HttpParser::problem_text() const { return impl_->problem_text; }

}  // namespace hc::io
