#include "io/http_server.hpp"

#include "base/lifeline.hpp"
#include "io/channel.hpp"
#include "io/http_writer.hpp"

namespace hc::io {
namespace {

constexpr std::size_t kHeadLimit = 64 * kKiB;
constexpr std::size_t kBodyLimit = 32 * kMiB;
constexpr std::size_t kMostConnections = 1024;
constexpr Duration kIdleTime = std::chrono::seconds(60);

}  // namespace

class HttpServer::Connection final : Channel::Owner {
 public:
  Connection(HttpServer& server, Accepted accepted)
      : server_(server),
        peer_(accepted.peer),
        parser_(HttpParser::Kind::request, kHeadLimit, kHeadLimit),
        channel_(server.loop_, *this, 2 * kHeadLimit, std::move(accepted)),
        last_progress_(server.loop_.now()) {}

  bool is_idle() const {
    return server_.loop_.now() - last_progress_ > kIdleTime && channel_.output_standstill() > kIdleTime;
  }

 private:
  void on_input() override {
    while (!closing_ && !is_waiting_ && channel_.output().empty() && read_request()) {
      last_progress_ = server_.loop_.now();
      const Reply reply = server_.handler_(parser_.head(), body_);
      is_waiting_ = reply.later != nullptr;
      is_waiting_ ? wait_for(reply) : finish(reply);
    }
    if (closing_) channel_.consume(channel_.input().size());
  }

  void finish(const Reply& reply) {
    send(reply, parser_.head().keep_alive);
    body_ = {};
    parser_.next_message();
  }

  void wait_for(const Reply& promise) {
    const auto resume = lifeline_.guarded([this](const Reply& reply) {
      is_waiting_ = false;
      finish(reply);
      on_written();
    });
    promise.later([&loop = server_.loop_, resume](Reply reply) {
      loop.post([resume, reply = std::move(reply)] { resume(reply); });
    });
  }

  bool read_request() {
    if (!parser_.has_head()) {
      channel_.consume(parser_.read_head(channel_.input()));
      const auto refusal = parser_.has_head() && server_.gate_ ? server_.gate_(parser_.head()) : std::nullopt;
      if (refusal) send(*refusal, false);
    }
    if (parser_.has_head() && !closing_) {
      if (!channel_.input().empty()) last_progress_ = server_.loop_.now();
      channel_.consume(parser_.read_body(channel_.input(), body_));
    }
    if (parser_.has_problem()) send({400, {}, parser_.problem_text() + "\n"}, false);
    if (body_.size() > kBodyLimit) send({413, {}, "the body is too large\n"}, false);
    return parser_.is_done() && !closing_;
  }

  void send(const Reply& reply, bool keep_alive) {
    Outbox& out = channel_.output();
    write_status_line(out, reply.status, reason_for(reply.status));
    out.append(reply.fields.wire());
    if (reply.status != 304) write_content_length(out, reply.body.size());
    closing_ = !keep_alive || parser_.head().is_http_1_0;
    out.append(closing_ ? "Connection: close\r\n\r\n" : "\r\n");
    if (parser_.head().method != "HEAD") out.append(reply.body);
    closing_ ? channel_.end_output() : channel_.flush();
  }

  void on_written() override {
    if (input_ended_ && channel_.output().empty() && !is_waiting_) return close();
    on_input();
  }
  void on_input_ended() override {
    input_ended_ = true;
    if (channel_.output().empty() && !is_waiting_) close();
  }
  void on_error(std::string_view reason) override {
    if (const auto failure = channel_.tls_peer().failure; failure != TlsPeer::Failure::none)
      server_.on_refusal_(failure, "a caller at " + peer_ + ": " + std::string(reason));
    close();
  }
  void close() {
    server_.connections_.remove_if([self = this](const Connection& other) { return &other == self; });
  }

  HttpServer& server_;
  std::string peer_;
  HttpParser parser_;
  Channel channel_;
  std::string body_;
  Time last_progress_;
  bool closing_ = false;
  bool input_ended_ = false;
  bool is_waiting_ = false;
  Lifeline lifeline_;
};

HttpServer::HttpServer(Loop& loop, const Address& address, Handler handler, Gate gate)
    : loop_(loop),
      handler_(std::move(handler)),
      gate_(std::move(gate)),
      sweep_(loop, [this] { close_idle(); }),
      listener_(loop, address, [this](Accepted accepted) {
        accepted.tls = tls_;
        connections_.emplace_back(*this, std::move(accepted));
        sweep_.ring_within(kIdleTime / 4);
      }) {
  listener_.accept_only_while([this] { return connections_.size() < kMostConnections; });
  listener_.draw_on_reserve();
}

HttpServer::~HttpServer() = default;

void HttpServer::secure(TlsPtr tls, OnRefusal on_refusal) {
  tls_ = std::move(tls);
  on_refusal_ = std::move(on_refusal);
}

void HttpServer::close_idle() {
  connections_.remove_if([](const Connection& connection) { return connection.is_idle(); });
  if (!connections_.empty()) sweep_.ring_within(kIdleTime / 4);
}

}  // namespace hc::io
