#include "tests/support/http2_client.hpp"

#include <nghttp2/nghttp2.h>

#include <algorithm>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace hc::test {
namespace {

std::uint32_t number_in(std::string_view bytes) {
  std::uint32_t value = 0;
  for (const char byte : bytes) value = value << 8U | static_cast<unsigned char>(byte);
  return value;
}

std::string literal(const std::string& text) {
  std::string out(1, static_cast<char>(std::min<std::size_t>(text.size(), 127)));
  if (text.size() < 127) return out + text;
  std::size_t rest = text.size() - 127;
  for (; rest >= 128; rest /= 128) out += static_cast<char>(rest % 128 + 128);
  return out + static_cast<char>(rest) + text;
}

void add_lines(Http2Client::Fields& fields, const std::string& lines) {
  std::istringstream in(lines);
  for (std::string line; std::getline(in, line);) {
    std::string name = line.substr(0, line.find(':'));
    std::ranges::transform(name, name.begin(), [](char c) { return std::tolower(c); });
    const std::size_t start = std::min(line.find_first_not_of(' ', name.size() + 1), line.size() - 1);
    fields.emplace_back(name, line.substr(start, line.size() - 1 - start));
  }
}

}  // namespace

Http2Client::Http2Client(const Address& to, std::uint32_t window) : peer_(to) {
  nghttp2_hd_inflate_new(&inflater_);
  send("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(settings, 0, 0, number(4).substr(2) + number(window)) +
       frame(window_update, 0, 0, number(1U << 30U)));
  read_frame();
}

Http2Client::~Http2Client() { nghttp2_hd_inflate_del(inflater_); }

std::string Http2Client::number(std::uint32_t value) {
  return {static_cast<char>(value >> 24U), static_cast<char>(value >> 16U), static_cast<char>(value >> 8U),
          static_cast<char>(value)};
}

std::string Http2Client::frame(Type type, std::uint8_t flags, std::uint32_t stream,
                               const std::string& payload) {
  return number(payload.size()).substr(1) + static_cast<char>(type) + static_cast<char>(flags) +
         number(stream) + payload;
}

std::string Http2Client::block(const Fields& fields) {
  std::string out;
  for (const auto& [name, value] : fields) out += '\0' + literal(name) + literal(value);
  return out;
}

Http2Client::Fields Http2Client::fields_of(const std::string& target, const std::string& lines,
                                           const std::string& method) {
  Fields fields{{":method", method}, {":scheme", "http"}, {":authority", "site.test"}, {":path", target}};
  add_lines(fields, lines);
  return fields;
}

std::string Http2Client::opening(const Fields& fields, bool ends, std::size_t frame_size) {
  last += last == 0 ? 1 : 2;
  streams[last].window = first_window_;
  const std::string all = block(fields);
  std::string frames;
  for (std::size_t at = 0; at < all.size(); at += frame_size) {
    const std::uint8_t flags =
        (at == 0 && ends ? kEndStream : 0) | (at + frame_size >= all.size() ? kEndHeaders : 0);
    frames += frame(at == 0 ? headers : continuation, flags, last, all.substr(at, frame_size));
  }
  return frames;
}

std::uint32_t Http2Client::open(const Fields& fields, bool ends) {
  send(opening(fields, ends));
  return last;
}

void Http2Client::upload(std::uint32_t id, std::string_view body, bool ends) {
  Stream& stream = streams[id];
  while (!body.empty() && !stream.reset) {
    const auto size =
        std::min<std::int64_t>({16384, static_cast<std::int64_t>(body.size()), stream.window, window_});
    if (size == 0 && !read_frame()) return;
    if (size != 0) send(frame(data, 0, id, std::string(body.substr(0, size))));
    body.remove_prefix(size);
    stream.window -= size;
    window_ -= size;
  }
  if (ends) send(frame(data, kEndStream, id));
}

void Http2Client::end_with(std::uint32_t id, const std::string& lines) {
  Fields trailers;
  add_lines(trailers, lines);
  send(trailers.empty() ? frame(data, kEndStream, id)
                        : frame(headers, kEndHeaders | kEndStream, id, block(trailers)));
}

bool Http2Client::read_frame() {
  const std::string head = peer_.read_bytes(9);
  if (head.size() < 9) return false;
  const std::string payload = peer_.read_bytes(number_in(head.substr(0, 3)));
  const auto type = static_cast<Type>(head[3]);
  const auto flags = static_cast<std::uint8_t>(head[4]);
  const std::uint32_t id = number_in(head.substr(5));
  Stream& stream = streams[id];
  if (type == data) {
    stream.message.body += payload;
    stream.message.whole = (flags & kEndStream) != 0;
  } else if (type == headers || type == continuation) {
    block_ += payload;
    if (type == headers) block_ends_stream_ = (flags & kEndStream) != 0;
    if ((flags & kEndHeaders) != 0) take_block(stream);
  } else if (type == settings && flags == 0) {
    for (std::size_t at = 0; at < payload.size(); at += 6) {
      if (number_in(payload.substr(at, 2)) == 4) first_window_ = number_in(payload.substr(at + 2, 4));
    }
    send(frame(settings, 1, 0));
  }
  if (type == rst_stream) stream.reset = number_in(payload);
  if (type == window_update) (id == 0 ? window_ : stream.window) += number_in(payload);
  if (type == goaway) goaways.emplace_back(number_in(payload.substr(0, 4)), number_in(payload.substr(4, 4)));
  has_pong_ |= type == ping && payload == "is alive";
  return true;
}

void Http2Client::take_block(Stream& stream) {
  std::string text;
  const std::string whole = std::exchange(block_, {});
  std::string_view rest = whole;
  for (int flags = 0; (flags & NGHTTP2_HD_INFLATE_FINAL) == 0;) {
    nghttp2_nv pair{};
    const ssize_t taken = nghttp2_hd_inflate_hd2(
        inflater_, &pair, &flags, reinterpret_cast<const std::uint8_t*>(rest.data()), rest.size(), 1);
    if (taken < 0) throw std::runtime_error("a header block is malformed");
    rest.remove_prefix(taken);
    if ((flags & NGHTTP2_HD_INFLATE_EMIT) == 0) continue;
    const std::string name(pair.name, pair.name + pair.namelen);
    text += (name == ":status" ? "HTTP/2.0 " : name + ": ") +
            std::string(pair.value, pair.value + pair.valuelen) + "\r\n";
  }
  nghttp2_hd_inflate_end_headers(inflater_);
  if (text.starts_with("HTTP/2.0 1")) {
    stream.interim.push_back({text + "\r\n"});
  } else if (stream.message.head.empty()) {
    stream.message.head = text + "\r\n";
  } else {
    stream.message.trailers = text;
  }
  stream.message.whole = block_ends_stream_;
}

Http2Client::Stream& Http2Client::finish(std::uint32_t id) {
  Stream& stream = streams[id];
  while (!stream.message.whole && !stream.reset && read_frame()) {
  }
  return stream;
}

bool Http2Client::is_alive() {
  has_pong_ = false;
  send(frame(ping, 0, 0, "is alive"));
  while (!has_pong_ && read_frame()) {
  }
  return has_pong_;
}

}  // namespace hc::test
