#include "http/fields.hpp"

#include <catch2/catch.hpp>

using hc::http::Fields;

TEST_CASE("removing a field takes all its lines, and keeps the others in order") {
  Fields fields{{"Ab", "1"}, {"A", ""}, {"B", "A: 2"}, {"a", "3"}, {"A", "4"}, {"C", "a"}, {"A", "5"}};
  SECTION("by a name of its own") { fields.remove("a"); }
  SECTION("by a view of a line that moves") { fields.remove(fields.find("C").value()); }
  CHECK(fields.wire() == "Ab: 1\r\nB: A: 2\r\nC: a\r\n");
  fields.remove("B: A");
  fields.remove("ab");
  CHECK(fields.wire() == "B: A: 2\r\nC: a\r\n");
}

TEST_CASE("names and values take the bytes that RFC 9110 allows, wherever those stand") {
  for (int byte = 0; byte < 256; ++byte) {
    const char c = static_cast<char>(byte);
    // Sections 5.5 and 5.6.2.
    const bool is_visible = byte >= 0x21 && byte <= 0x7e;
    const bool fits_value = is_visible || byte >= 0x80 || c == ' ' || c == '\t';
    const bool fits_name = is_visible && std::string_view("\"(),/:;<=>?@[\\]{}").find(c) == std::string::npos;
    for (std::size_t place = 0; place < 40; ++place) {
      const std::string text = std::string(40, 'a').replace(place, 1, 1, c);
      CAPTURE(byte, place);
      REQUIRE(hc::http::is_token(text) == fits_name);
      REQUIRE(Fields::from_wire(text + ": b\r\n").has_value() == fits_name);
      REQUIRE(Fields::from_wire("A: " + text + "\r\n").has_value() == fits_value);
    }
  }
  CHECK_FALSE(Fields::from_wire(": b\r\n"));
}

TEST_CASE("the members of a list leave out blanks and empty ones, and keep quoted commas") {
  std::string seen;
  for (const auto member : hc::http::Members(R"(, a ,,b="1,2", c,)")) seen.append(member).append("|");
  CHECK(seen == R"(a|b="1,2"|c|)");
  CHECK(hc::http::Members(" , ").begin() == hc::http::Members::end());
}
