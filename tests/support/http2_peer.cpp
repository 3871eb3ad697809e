#include "tests/support/http2_peer.hpp"

#include <algorithm>
#include <utility>

namespace hc::test {

void Http2Peer::send(std::string_view text) {
  unsent_ += text;
  move_on();
}

void Http2Peer::move_on() {
  if (phase_ == Phase::sent && is_answered_) phase_ = Phase::head;
  while ((phase_ == Phase::head && send_head()) || (phase_ == Phase::body && send_body()) ||
         (phase_ == Phase::chunks && send_chunk())) {
  }
}

bool Http2Peer::send_head() {
  const std::size_t end = unsent_.find("\r\n\r\n");
  if (end == std::string::npos) return false;
  const Message asked{.head = unsent_.substr(0, end + 2)};
  unsent_.erase(0, end + 4);
  const std::string line = asked.first_line();
  const std::size_t space = line.find(' ');
  Http2Client::Fields fields =
      Http2Client::fields_of(line.substr(space + 1, line.rfind(' ') - space - 1),
                             asked.head.substr(line.size() + 2), line.substr(0, space));
  std::ranges::find(fields, ":authority", &Http2Client::Fields::value_type::first)->second =
      asked.field("Host");
  const bool closes = asked.field("Connection") == "close";
  std::erase_if(fields, [&](const auto& field) {
    return field.first == "host" || field.first == "transfer-encoding" ||
           (closes && field.first == "connection");
  });

  body_left_ = std::stoul("0" + asked.field("Content-Length"));
  phase_ = body_left_ != 0 ? Phase::body : Phase::sent;
  if (asked.field("Transfer-Encoding") == "chunked") phase_ = Phase::chunks;
  is_answered_ = false;
  taken_ = 0;
  client_.open(fields, phase_ == Phase::sent);
  if (closes) client_.send(Http2Client::frame(Http2Client::goaway, 0, 0, std::string(8, '\0')));
  return true;
}

bool Http2Peer::send_body() {
  const std::size_t size = std::min(body_left_, unsent_.size());
  if (size == 0) return false;
  body_left_ -= size;
  client_.upload(client_.last, std::string_view(unsent_).substr(0, size), body_left_ == 0);
  unsent_.erase(0, size);
  if (body_left_ == 0) phase_ = Phase::sent;
  return true;
}

bool Http2Peer::send_chunk() {
  const std::size_t line_end = unsent_.find("\r\n");
  if (line_end == std::string::npos) return false;
  const std::size_t start = line_end + 2;
  if (const std::size_t size = std::stoul(unsent_.substr(0, line_end), nullptr, 16); size != 0) {
    if (unsent_.size() < start + size + 2) return false;
    client_.upload(client_.last, std::string_view(unsent_).substr(start, size), false);
    unsent_.erase(0, start + size + 2);
    return true;
  }
  const std::size_t end = unsent_.find("\r\n\r\n", line_end);
  if (end == std::string::npos) return false;
  client_.end_with(client_.last, unsent_.substr(start, end + 2 - start));
  unsent_.erase(0, end + 4);
  phase_ = Phase::sent;
  return true;
}

bool Http2Peer::await_more() { return !stream().message.whole && !stream().reset && client_.read_frame(); }

Message Http2Peer::read_head() {
  move_on();
  while (stream().interim.empty() && stream().message.head.empty() && await_more()) {
  }
  if (std::vector<Message>& interim = stream().interim; !interim.empty()) {
    Message first = interim.front();
    interim.erase(interim.begin());
    return first;
  }
  is_answered_ = true;
  return {.head = stream().message.head};
}

std::string Http2Peer::read_bytes(std::size_t size) {
  std::string bytes;
  std::string& come = stream().message.body;
  while (bytes.size() < size && (!come.empty() || await_more())) {
    const std::size_t part = std::min(come.size(), size - bytes.size());
    bytes.append(come, 0, part);
    come.erase(0, part);
    taken_ += part;
    if (taken_ >= window_ / 2 && !stream().message.whole) {
      client_.send(Http2Client::frame(Http2Client::window_update, 0, client_.last,
                                      Http2Client::number(std::exchange(taken_, 0))));
    }
  }
  return bytes;
}

void Http2Peer::read_body(Message& message) {
  if (is_answered_) message.body = read_bytes(std::string::npos);
  message.trailers = stream().message.trailers;
  message.whole = !is_answered_ || stream().message.whole;
}

bool Http2Peer::has_closed() {
  while (client_.read_frame()) {
  }
  return stream().message.body.empty();
}

}  // namespace hc::test
