// Tarreau, "The PROXY protocol, versions 1 and 2".
#include "io/proxy_header.hpp"

#include <catch2/catch.hpp>

using namespace hc;
using namespace std::string_literals;
using State = io::ProxyHeader::State;

TEST_CASE("a PROXY header gives its client, and is incomplete until its last byte") {
  const std::string v2 = "\r\n\r\n\0\r\nQUIT\n"s;
  const std::string v4 = "\xc0\x00\x02\x07\x0a\0\0\x01\x30\x39\x01\xbb"s;
  const auto [header, client, secure] = GENERATE_COPY(table<std::string, std::string, bool>({
      {"PROXY TCP4 192.0.2.7 10.0.0.1 12345 443\r\n", "192.0.2.7", false},
      {"PROXY TCP6 2001:db8::1 ::1 12345 80\r\n", "2001:db8::1", false},
      {"PROXY UNKNOWN\r\n", "", false},
      {v2 + "\x20\0\0\0"s, "", false},
      {v2 + "\x21\x11\0\x0c"s + v4, "192.0.2.7", false},
      {v2 + "\x21\x11\0\x19"s + v4 + "\x01\0\x02h2\x20\0\x05\x01\0\0\0\0"s, "192.0.2.7", true},
  }));
  const io::ProxyHeader read = io::parse_proxy_header(header + "GET /");
  CHECK(read.state == State::whole);
  CHECK(read.size == header.size());
  CHECK(read.client == client);
  CHECK(read.was_secure == secure);
  for (std::size_t size = 0; size < header.size(); ++size)
    CHECK(io::parse_proxy_header(header.substr(0, size)).state == State::incomplete);
}

TEST_CASE("other bytes are no PROXY header, or a malformed one") {
  for (const char* other : {"POST / HTTP/1.1", "PROPFIND", "\x16\x03\x01", "\r\nGET"})
    CHECK(io::parse_proxy_header(other).state == State::absent);
  for (const std::string& bad :
       {"PROXY TCP4 me 10.0.0.1 1 2\r\n"s, "PROXY TCP4 10.0.0.1\r\n"s, "PROXY " + std::string(200, 'x'),
        "\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x04\1\2\3\4"s, "\r\n\r\n\0\r\nQUIT\n\x21\x11\xff\xff"s})
    CHECK(io::parse_proxy_header(bad).state == State::malformed);
}
