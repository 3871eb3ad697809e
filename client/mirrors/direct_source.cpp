#include <fmt/core.h>

#include "client/direct.hpp"
#include "client/mirrors/source.hpp"
#include "io/channel.hpp"
#include "io/http_parser.hpp"

namespace hc::client::mirrors {
namespace {

constexpr std::size_t kHeadLimit = 64 * kKiB;
constexpr std::size_t kLongestPipeline = 32;

class DirectSource final : public Source, io::Channel::Owner {
 public:
  DirectSource(io::Loop& loop, Inbox& inbox, http::Url url)
      : loop_(loop),
        inbox_(inbox),
        url_(std::move(url)),
        channel_(loop, *this, 2 * kHeadLimit, address_of(url_), security_of(url_)) {}

  void ask(http::ByteRange range) override {
    asked_.push_back({range, loop_.now()});
    channel_.output().append(fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\n{}\r\n", url_.target, url_.host,
                                         range_fields(range).wire()));
    channel_.flush();
  }

  /// Two, and as many more as have lately come within one round trip, so that a long path stays full.
  std::size_t capacity() const override {
    return lately_.empty() ? 1 : std::min(lately_.size() + 1, kLongestPipeline);
  }

 private:
  struct Asked {
    http::ByteRange range;
    Time when;
  };

  void on_input() override {
    while (inbox_.end.empty() && !channel_.input().empty() && read_response()) {
    }
    if (parser_.problem() != io::HttpParser::Problem::none) on_error(parser_.problem_text());
  }

  /// Returns whether another may follow in the input.
  bool read_response() {
    if (asked_.empty()) {
      on_error("sent what was not asked for");
      return false;
    }
    if (!parser_.has_head()) {
      channel_.consume(parser_.read_head(channel_.input()));
      if (!parser_.has_head()) return false;
      if (http::is_interim(parser_.head().status)) {
        parser_.next_message();
        return true;
      }
      inbox_.heard = loop_.now();
      round_trip_ = std::min(round_trip_, inbox_.heard - asked_.front().when);
    }
    if (parser_.head().status == 206) {
      inbox_.heard = loop_.now();
      channel_.consume(parser_.read_body(channel_.input(), body_));
      if (body_.size() > asked_.front().range.size()) on_error(kTooLong);
      if (!parser_.is_done() || !inbox_.end.empty()) return false;
    }
    deliver();
    return true;
  }

  void deliver() {
    const io::HttpHead& head = parser_.head();
    inbox_.parts.push_back({asked_.front().range,
                            {.http = http::make_response(head.status, head.reason, head.fields, head.length)},
                            std::exchange(body_, {})});
    asked_.pop_front();
    if (head.status != 206 || !head.keep_alive) on_error("closed the connection");
    parser_.next_message();
    lately_.push_back(loop_.now());
    while (lately_.back() - lately_.front() > round_trip_) lately_.pop_front();
  }

  void on_input_ended() override {
    if (inbox_.end.empty() && parser_.has_head()) {
      parser_.end_of_input();
      if (parser_.is_done()) deliver();
    }
    on_error("closed the connection");
  }

  void on_written() override {}
  void on_error(std::string_view reason) override {
    if (inbox_.end.empty()) inbox_.end = reason;
  }

  io::Loop& loop_;
  Inbox& inbox_;
  http::Url url_;
  io::HttpParser parser_{io::HttpParser::Kind::response, kHeadLimit, 0};
  io::Channel channel_;
  std::deque<Asked> asked_;
  std::string body_;
  /// The shortest wait for a head so far, and when the responses of the latest such span ended.
  Duration round_trip_ = Duration::max();
  std::deque<Time> lately_;
};

}  // namespace

std::unique_ptr<Source> direct_source(io::Loop& loop, Inbox& inbox, const http::Url& url) {
  return std::make_unique<DirectSource>(loop, inbox, url);
}

}  // namespace hc::client::mirrors
