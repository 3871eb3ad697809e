#include "http/fields.hpp"

#include <catch2/catch.hpp>

using hopcache::http::Fields;

TEST_CASE("removing a field takes all its lines, and keeps the others in order") {
  Fields fields{{"Ab", "1"}, {"A", ""}, {"B", "A: 2"}, {"a", "3"}, {"A", "4"}, {"C", "a"}, {"A", "5"}};
  SECTION("by a name of its own") { fields.remove("a"); }
  SECTION("by a view of a line that moves") { fields.remove(fields.find("C").value()); }
  CHECK(fields.wire() == "Ab: 1\r\nB: A: 2\r\nC: a\r\n");
  fields.remove("B: A");
  fields.remove("ab");
  CHECK(fields.wire() == "B: A: 2\r\nC: a\r\n");
}
