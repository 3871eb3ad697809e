// HTTP's rules along a path of caches, under a heuristic that stores all that it can.
#include <catch2/catch.hpp>

#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;
using ee::Outcome;

namespace {

const Plan& path() {
  static const Plan plan{.links = "origin-upper upper-lower lower-edge upper-edge2"};
  return plan;
}

/// A server of one page, which answers conditions and counts its answers in a field.
void serve(Overlay& net, const std::string& directives, const std::string& version = "1") {
  net.server = [&net, directives, version](const http::Request& request) {
    const std::string tag = "\"" + version + "\"";
    return Served{
        {{"Cache-Control", directives}, {"ETag", tag}, {"Answer", std::to_string(net.served.size())}},
        "version " + version,
        request.fields.find("If-None-Match") == tag ? 304U : 200U};
  };
}

}  // namespace

TEST_CASE("age adds up over hops, so no copy outlives the one that it came from") {
  Overlay net(path());
  serve(net, "max-age=60");
  net.get("edge2", "/x");
  net.advance(40s);
  const Asked& second = net.get("edge", "/x");
  CHECK(second.answered_by() == "upper");
  CHECK((second.head->age > 40s && second.head->age < 41s));
  net.advance(19s);
  CHECK(net.get("edge", "/x").head->outcome == Outcome::hit);
  net.advance(1s);
  CHECK(net.get("edge", "/x").head->outcome == Outcome::revalidated);
}

TEST_CASE("one 304 renews every copy on the path, with its fields") {
  Overlay net(path());
  serve(net, "max-age=60");
  net.get("edge", "/x");
  net.advance(61s);
  CHECK(net.get("edge", "/x").body == "version 1");
  CHECK(net.served.at(1).http->fields.find("If-None-Match") == "\"1\"");
  for (const char* edge : {"edge", "edge2"}) CHECK(net.get(edge, "/x").field("Answer") == "2");
  CHECK(net.served.size() == 2);
}

TEST_CASE(
    "a changed page replaces every copy, and the client's own conditions are judged against the new one") {
  Overlay net(path());
  serve(net, "max-age=60");
  net.get("edge", "/x");
  net.advance(61s);
  serve(net, "max-age=60", "2");
  const auto [condition, status, body] =
      GENERATE(table<http::Field, unsigned, std::string>({{{"If-None-Match", "\"1\""}, 200, "version 2"},
                                                          {{"If-None-Match", "\"2\""}, 304, ""},
                                                          {{"Range", "bytes=-1"}, 206, "2"}}));
  const Asked& asked = net.get("edge", "/x", {condition});
  CHECK(asked.status() == status);
  CHECK(asked.body == body);
  net.advance(1s);
  CHECK(net.get("edge", "/x").body == "version 2");
  CHECK(net.served.size() == 2);
}

TEST_CASE("a renewal that turns a page private drops it everywhere") {
  Overlay net(path());
  serve(net, "max-age=1");
  net.get("edge", "/x");
  net.advance(2s);
  serve(net, "private, max-age=60");
  CHECK(net.get("edge", "/x").body == "version 1");
  CHECK(net.holders("/x").empty());
}

TEST_CASE("no heuristic can store what HTTP forbids") {
  Overlay net({.heuristic = lua(R"(return { name = "greedy",
    on_request = function(node, request) node:hold(request) end, on_data = function(node, data) node:store(data) end })")});
  const auto [asked, directives] =
      GENERATE(table<http::Field, const char*>({{{"A", ""}, "no-store"},
                                                {{"A", ""}, "private"},
                                                {{"Authorization", "x"}, "max-age=60"},
                                                {{"Cache-Control", "no-store"}, "max-age=60"}}));
  serve(net, directives);
  net.get("edge", "/x", {asked});
  CHECK(net.holders("/x").empty());
}

TEST_CASE("stale-while-revalidate answers at once, and renews the whole path once") {
  Overlay net(path());
  serve(net, "max-age=10, stale-while-revalidate=30");
  net.get("edge", "/x");
  net.advance(20s);
  net.server = [](auto&) { return Served{.body = "new", .delay = 1s}; };
  for (int i = 0; i < 3; ++i) CHECK(net.get("edge", "/x").head->outcome == Outcome::stale_hit);
  net.advance(2s);
  for (const char* edge : {"edge", "edge2"}) CHECK(net.get(edge, "/x").body == "new");
  CHECK(net.served.size() == 2);
}

TEST_CASE("a stale copy answers for a server that fails, unless it may not") {
  enum class Fault : std::uint8_t { unreachable, link_cut, status_503 };
  const auto [directives, fault, status] = GENERATE(table<const char*, Fault, unsigned>({
      {"max-age=1", Fault::unreachable, 200},
      {"max-age=1", Fault::link_cut, 200},
      {"max-age=1", Fault::status_503, 503},
      {"max-age=1, stale-if-error=60", Fault::status_503, 200},
      {"max-age=1, stale-if-error=2", Fault::status_503, 503},
      {"max-age=1, must-revalidate", Fault::unreachable, 504},
      {"s-maxage=1", Fault::link_cut, 504},
      {"no-cache", Fault::unreachable, 504},
  }));
  Overlay net(path());
  serve(net, directives);
  net.get("edge", "/x");
  net.server = [kind = fault](auto&) {
    return kind == Fault::status_503 ? Served{{}, "busy", 503} : Served{.fails_after = 0};
  };
  if (fault == Fault::link_cut) net.cut("origin", "upper");
  net.advance(5s);
  const Asked& asked = net.get("edge", "/x");
  CAPTURE(directives);
  CHECK(asked.status() == status);
  if (status == 200) CHECK((asked.body == "version 1" && asked.head->outcome == Outcome::stale_on_error));
  CHECK(net.leftovers() == 0);
}

TEST_CASE("only-if-cached is answered by any holder on the path, and never by the server") {
  Overlay net(path());
  const http::Fields only{{"Cache-Control", "only-if-cached"}};
  CHECK(net.get("edge", "/x", only).status() == 504);
  net.get("edge2", "/x");
  CHECK(net.get("edge", "/x", only).answered_by() == "upper");
  net.advance(61s);
  CHECK(net.get("edge", "/x", only).status() == 504);
  CHECK(net.served.size() == 1);
}

TEST_CASE("a write invalidates its page, and those that it names, along its path") {
  Overlay net(path());
  for (const char* page : {"/x", "/moved", "/described", "/other"}) net.get("edge", page);
  net.server = [](auto&) {
    return Served{{{"Location", "http://site.test/moved"}, {"Content-Location", "described"}}, "", 201};
  };
  net.get("edge", "/x", {}, "POST");
  for (const char* page : {"/x", "/moved", "/described"}) CHECK(net.holders(page).empty());
  CHECK(net.holders("/other") == Names{"lower", "upper"});
}

TEST_CASE("HEAD is answered from a fresh copy, and renews or invalidates a stale one") {
  Overlay net(path());
  serve(net, "max-age=60");
  net.get("edge", "/x");
  const Asked& head = net.get("edge", "/x", {}, "HEAD");
  CHECK((head.answered_by() == "lower" && head.body.empty() && head.head->http->length == 9U));
  net.advance(61s);
  net.get("edge", "/x", {}, "HEAD");
  const Asked& after = net.get("edge", "/x");
  CHECK((after.head->outcome == Outcome::hit && after.field("Answer") == "2" && after.body == "version 1"));
  net.advance(61s);
  serve(net, "max-age=60", "2");
  net.get("edge", "/x", {}, "HEAD");
  CHECK(net.holders("/x").empty());
}

TEST_CASE("a range of a page that is not stored passes through, and is never taken for the whole") {
  Overlay net(path());
  net.server = [](const http::Request& request) {
    if (!request.terms.ranged) return Served{.delay = 1s};
    return Served{{{"Cache-Control", "max-age=60"}, {"Content-Range", "bytes 0-1/4"}}, "pa", 206, 1s};
  };
  const Asked& part = net.ask("edge", "/x", {{"Range", "bytes=0-1"}});
  CHECK(net.get("edge", "/x").body == "page");
  CHECK(part.body == "pa");
  CHECK(net.get("edge", "/x").body == "page");
  CHECK(net.get("edge", "/x", {{"Range", "bytes=2-"}}).body == "ge");
  CHECK(net.get("edge", "/x", {{"Range", "bytes=4-"}}).status() == 416);
  CHECK(net.served.size() == 2);
}
