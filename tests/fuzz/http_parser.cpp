// A byte that chooses the kind of message and the size of the pieces, and then a connection's bytes.
#include "io/http_parser.hpp"

#include <algorithm>
#include <vector>

#include "http/intermediary.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace hc::fuzz {
namespace {

using Kind = io::HttpParser::Kind;

/// Small, so that inputs reach them.
constexpr std::size_t kHeadLimit = 1024;
constexpr std::size_t kTargetLimit = 256;

/// A head and its trailers go into capsules, and a neighbour closes a link that brings it a bad one.
void check_head(const io::HttpHead& head, Kind kind) {
  HOLDS(http::Fields::from_wire(head.fields.wire()).has_value());
  HOLDS(http::is_field_text(head.upgrade));
  for (const http::Field field : head.fields)
    HOLDS(!http::is_hop_by_hop(field.name) && !http::same_name(field.name, "Content-Length"));
  if (kind == Kind::request) HOLDS(http::is_token(head.method) && head.target.size() <= kTargetLimit);
  if (kind == Kind::response)
    HOLDS(head.status >= 100 && head.status <= 999 && http::is_field_text(head.reason));
}

/// The whole messages before the end or the first problem, when the bytes come `piece` at a time.
std::vector<std::string> read_messages(std::string_view input, std::size_t piece, Kind kind, bool bodiless) {
  io::HttpParser parser(kind, kHeadLimit, kTargetLimit);
  parser.next_message(bodiless);
  std::vector<std::string> messages;
  std::string waiting;
  std::string body;
  while (parser.problem() == io::HttpParser::Problem::none) {
    if (!parser.has_head()) {
      waiting.erase(0, parser.read_head(waiting));
      if (parser.has_head()) check_head(parser.head(), kind);
    }
    if (parser.has_head()) waiting.erase(0, parser.read_body(waiting, body));
    if (parser.is_done()) {
      const io::HttpHead& head = parser.head();
      HOLDS(http::Fields::from_wire(parser.trailers().wire()).has_value());
      HOLDS(body.empty() || body.size() == head.length.value_or(body.size()));
      messages.push_back(head.method + head.target + head.host + head.reason + head.fields.wire() + body +
                         parser.trailers().wire());
      body.clear();
      parser.next_message(bodiless);
    } else if (input.empty()) {
      parser.end_of_input();
    } else {
      HOLDS(waiting.size() <= kHeadLimit || parser.problem() != io::HttpParser::Problem::none);
      waiting += input.substr(0, piece);
      input.remove_prefix(std::min(piece, input.size()));
    }
  }
  return messages;
}

}  // namespace

void try_input(std::string_view input) {
  const unsigned choices = take_byte(input);
  const Kind kind = choices % 2 == 0 ? Kind::request : Kind::response;
  const bool bodiless = choices / 2 % 2 == 1;
  // How a stream is cut up must not change what it says.
  HOLDS(read_messages(input, input.size(), kind, bodiless) ==
        read_messages(input, choices / 4 + 1, kind, bodiless));
}

}  // namespace hc::fuzz
