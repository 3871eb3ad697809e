#include "io/http_parser.hpp"

#include <catch2/catch.hpp>

using hc::io::HttpParser;
using Problem = HttpParser::Problem;

namespace {

/// Offers a message `step` bytes at a time, then the end of input, and returns its body.
std::string parse(HttpParser& parser, std::string_view message, std::size_t step) {
  std::string buffer;
  std::string body;
  for (; !message.empty() && parser.problem() == Problem::none;
       message.remove_prefix(std::min(step, message.size()))) {
    buffer += message.substr(0, step);
    if (!parser.has_head()) buffer.erase(0, parser.read_head(buffer));
    if (parser.has_head()) buffer.erase(0, parser.read_body(buffer, body));
  }
  parser.end_of_input();
  return body;
}

}  // namespace

TEST_CASE("a message reads the same however it is cut") {
  const std::string message =
      "\r\nPOST /é HTTP/1.1\r\nHost: h\r\nConnection: close, X-Hop\r\nX-Hop: 1\r\nKeep-Alive: 5\r\nX-Kept:  "
      "\xff \r\n"
      "Transfer-Encoding: Chunked\r\n\r\n3;x=y\r\nabc\r\nA\r\n0123456789\r\n0\r\nSum: 1\r\nMore: 2\r\n\r\n";
  for (std::size_t step = 1; step <= message.size(); ++step) {
    HttpParser parser(HttpParser::Kind::request, 1000, 100);
    CAPTURE(step);
    REQUIRE(parse(parser, message, step) == "abc0123456789");
    REQUIRE(parser.is_done());
    REQUIRE(parser.head().target == "/é");
    REQUIRE(parser.head().fields.wire() == "X-Kept: \xff\r\n");
    REQUIRE(parser.trailers().wire() == "Sum: 1\r\nMore: 2\r\n");
    REQUIRE_FALSE(parser.head().keep_alive);
  }
}

TEST_CASE("a request that could be framed in two ways is refused") {
  const std::string chunked = "Transfer-Encoding: chunked\r\n\r\n";
  const std::string rest = GENERATE_COPY(
      as<std::string>(), "Content-Length: 5\r\n" + chunked + "0\r\n\r\n",
      "Transfer-Encoding: chunked\r\nContent-Length: 5\r\n\r\n0\r\n\r\n",
      "Transfer-Encoding: identity\r\nContent-Length: 1\r\n\r\nx",
      "Transfer-Encoding: chunked, gzip\r\n\r\n0\r\n\r\n", "Transfer-Encoding: xchunked\r\n\r\n",
      "Transfer-Encoding: \r\n\r\n", "Transfer-Encoding : chunked\r\n\r\n0\r\n\r\n",
      "Transfer-Encoding: chunked\r\n" + chunked + "0\r\n\r\n",
      "Content-Length: 1\r\nContent-Length: 2\r\n\r\nxx", "Content-Length: 1, 2\r\n\r\nxx",
      "Content-Length: +1\r\n\r\nx", "Content-Length: -1\r\n\r\n", "Content-Length: 0x1\r\n\r\nx",
      "Content-Length: \r\n\r\n", "Content-Length: 99999999999999999999\r\n\r\n", "Host: other\r\n\r\n",
      "A: 1\nContent-Length: 1\r\n\r\nx", "A: 1\rB: 2\r\n\r\n", "A: 1\n\n", chunked + "1\nx\r\n0\r\n\r\n",
      chunked + "1\r\nxx\r\n0\r\n\r\n", chunked + "0x1\r\nx\r\n0\r\n\r\n",
      chunked + "1;a\nb\r\nx\r\n0\r\n\r\n", chunked + "10000000000000001\r\nx\r\n0\r\n\r\n",
      chunked + "1;" + std::string(5000, 'a') + "\r\nx\r\n0\r\n\r\n",
      chunked + "0\r\nA: " + std::string(9000, 'a') + "\r\n\r\n");
  HttpParser parser(HttpParser::Kind::request, 8000, 100);
  parse(parser, "POST / HTTP/1.1\r\nHost: h\r\n" + rest, GENERATE(7, 100000));
  CAPTURE(rest.substr(0, 80));
  CHECK(parser.problem() != Problem::none);
  CHECK_FALSE(parser.is_done());
}

TEST_CASE("an empty chunked body may come byte by byte") {
  HttpParser parser(HttpParser::Kind::request, 1000, 100);
  parse(parser, "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 1);
  CHECK(parser.is_done());
}

TEST_CASE("HTTP/1.0 has no chunks") {
  HttpParser parser(HttpParser::Kind::request, 1000, 100);
  parse(parser, "POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 1000);
  CHECK(parser.problem() == Problem::malformed);
}

TEST_CASE("limits hold to the byte") {
  const auto problem = [](std::size_t target, std::size_t head) {
    std::string message = "GET /" + std::string(target - 1, 'a') + " HTTP/1.1\r\nA: ";
    message += std::string(head - message.size() - 4, 'b') + "\r\n\r\n";
    HttpParser parser(HttpParser::Kind::request, 1000, 100);
    parse(parser, message, 33);
    return parser.problem();
  };
  CHECK(problem(100, 1000) == Problem::none);
  CHECK(problem(101, 1000) == Problem::target_too_long);
  CHECK(problem(5000, 6000) == Problem::target_too_long);
  CHECK(problem(100, 1001) == Problem::head_too_large);
}

TEST_CASE("trailers and a chunk's line have the head's limit, however they are cut") {
  const std::size_t step = GENERATE(1, 33, 100000);
  const auto problem = [&](const std::string& start, std::size_t size, const std::string& end) {
    HttpParser parser(HttpParser::Kind::request, 1000, 100);
    parse(parser,
          "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n" + start + std::string(size, 'a') + end,
          step);
    return parser.problem();
  };
  CHECK(problem("0\r\nA: ", 990, "\r\n\r\n") == Problem::none);
  CHECK(problem("0\r\nA: ", 991, "\r\n\r\n") == Problem::head_too_large);
  CHECK(problem("1;", 996, "\r\nx\r\n0\r\n\r\n") == Problem::none);
  CHECK(problem("1;", 997, "\r\nx\r\n0\r\n\r\n") == Problem::malformed);
}

TEST_CASE("a response is whole only if it ends as it said it would") {
  const auto [message, whole] = GENERATE(table<std::string, bool>({
      {"HTTP/1.1 200 OK\r\n\r\nabc", true},
      {"HTTP/1.0 200\r\n\r\nabc", true},
      {"HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n", true},
      {"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nabc", false},
      {"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\n", false},
      {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n", false},
      {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n", false},
      {"HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n", false},
      {"HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip\r\n\r\nabc", false},
      {"HTTP/1.1 099 Odd\r\n\r\n", false},
      {"HTTP/1.1 200 OK\r\n", false},
  }));
  HttpParser parser(HttpParser::Kind::response, 1000, 0);
  parse(parser, message, 5);
  CAPTURE(message);
  CHECK(parser.is_done() == whole);
}
