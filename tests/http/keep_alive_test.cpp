#include "http/keep_alive.hpp"

#include <catch2/catch.hpp>

using namespace hc;
using namespace std::chrono_literals;

TEST_CASE("a connection is given up a little before the time-out that its server announces") {
  const auto [terms, usable] = GENERATE(table<std::string, Duration>({
      {"timeout=5, max=100", 4s},
      {"max=100,Timeout = 5", 4s},
      {"timeout=1", 500ms},
      {"timeout=0", 0s},
      {"timeout=5, max=1", 0s},
      {"timeout=99999999999999999999999", 28s},
  }));
  http::KeepAlive connection{Time()};
  connection.note_response(terms, Time(2s));
  CHECK(connection.end() == Time(2s + usable));
  CHECK(connection.end_for_unrepeatable() == connection.end());
}

TEST_CASE("a connection has a greatest age, however busy it is") {
  http::KeepAlive connection{Time()};
  connection.note_response(GENERATE("", "timeout", "timeout=-1", "300"), Time(10s));
  CHECK(connection.end() == Time(30s));
  CHECK(connection.end_for_unrepeatable() == Time(10500ms));
  connection.note_response("", Time(29900ms));
  CHECK(connection.end_for_unrepeatable() == Time(30s));
}

TEST_CASE("a server that repeats its greatest number of requests gets no more than that") {
  http::KeepAlive connection{Time()};
  int requests = 0;
  for (; requests < 10 && connection.end() > Time(); ++requests) connection.note_response("max=3", Time());
  CHECK(requests == 3);
}
