#include "io/http_call.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "http/message.hpp"
#include "io/http_writer.hpp"

namespace hc::io {
namespace {

constexpr std::size_t kReplyHeadLimit = kMiB;
constexpr std::size_t kReplyBodyLimit = 256 * kMiB;

}  // namespace

HttpCall::HttpCall(Loop& loop, const Address& to, const CallRequest& request, Secured secured)
    : bodiless_(request.method == "HEAD"),
      parser_(HttpParser::Kind::response, kReplyHeadLimit, 0),
      channel_(loop, *this, 2 * kReplyHeadLimit, to, std::move(secured)) {
  parser_.next_message(bodiless_);
  Outbox& out = channel_.output();
  out.append(fmt::format("{} {} HTTP/1.1\r\n", request.method, request.target));
  if (!request.fields.has("Host")) out.append(fmt::format("Host: {}\r\n", to.text()));
  out.append(request.fields.wire());
  if (!http::is_safe(request.method)) write_content_length(out, request.body.size());
  out.append("Connection: close\r\n\r\n");
  out.append(request.body);
}

void HttpCall::on_input() {
  while (!is_done()) {
    if (!parser_.has_head()) channel_.consume(parser_.read_head(channel_.input()));
    if (!parser_.has_head() || !http::is_interim(parser_.head().status)) break;
    parser_.next_message(bodiless_);
  }
  if (parser_.has_head() && !is_done()) channel_.consume(parser_.read_body(channel_.input(), body_));
  check();
}

void HttpCall::on_input_ended() {
  was_cut_short_ = !parser_.has_head();
  parser_.end_of_input();
  check();
}

void HttpCall::on_error(std::string_view reason) {
  if (!is_done()) error_ = reason;
}

void HttpCall::check() {
  if (parser_.has_problem()) on_error(parser_.problem_text());
  if (body_.size() > kReplyBodyLimit) on_error("the reply is too large");
  if (parser_.is_done() && !is_done()) is_whole_ = true;
}

std::optional<Reply> HttpCall::reply() const {
  return is_whole_ ? std::optional(Reply{head().status, head().fields, body_}) : std::nullopt;
}

Reply call(const Address& to, const CallRequest& request, Duration timeout, Secured secured) {
  Loop loop;
  const HttpCall call(loop, to, request, std::move(secured));
  loop.run_until([&] { return call.is_done(); }, timeout);
  if (auto reply = call.reply()) return std::move(*reply);
  throw Error(fmt::format("{}: {}", to.text(), call.is_done() ? call.error() : "no answer in time"));
}

}  // namespace hc::io
