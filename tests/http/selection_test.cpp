#include <catch2/catch.hpp>

#include "http/range.hpp"
#include "http/target.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

using namespace hc::http;

namespace {

constexpr const char* kEarlier = "Sun, 06 Nov 1994 08:00:00 GMT";
constexpr const char* kModified = "Sun, 06 Nov 1994 09:00:00 GMT";
constexpr const char* kLater = "Sun, 06 Nov 1994 10:00:00 GMT";

RequestPtr get(Fields fields) { return make_request("GET", "a", "/b/c/d;p?q", std::move(fields)); }
ResponsePtr page(Fields fields = {{"ETag", "\"v1\""}, {"Last-Modified", kModified}, {"Date", kLater}}) {
  return make_response(200, "OK", std::move(fields), 10000);
}

bool same_variant(Fields response, const Fields& first, const Fields& second) {
  const auto stored = page(std::move(response));
  return variant_matches(*stored, variant_selector(*stored, first), second);
}

}  // namespace

TEST_CASE("fields from a link must be exactly in wire form") {
  CHECK(Fields::from_wire("A: 1\r\nB: \r\n")->find("b") == "");
  for (const char* bad : {"A: 1", "A:1\r\n", "A: 1\n", "A: 1\nB: 2\r\n", "A B: 1\r\n", ": 1\r\n", "\r\n",
                          "A: 1\r\r\n", "A:\r\n"}) {
    CHECK_FALSE(Fields::from_wire(bad));
  }
}

TEST_CASE("variants differ by the named fields and by nothing else") {
  const Fields two{{"Vary", "A"}, {"Vary", "b"}};
  CHECK(same_variant(two, {{"A", "1"}, {"B", "1, 2"}, {"C", "1"}}, {{"b", "1"}, {"B", "2"}, {"a", "1"}}));
  CHECK_FALSE(same_variant(two, {{"A", "1"}, {"B", "1"}}, {{"A", "1"}, {"B", "2"}}));
  CHECK_FALSE(same_variant(two, {{"A", ""}}, {}));
  CHECK_FALSE(same_variant(two, {{"A", "1"}}, {{"B", "1"}}));
  CHECK_FALSE(same_variant({{"Vary", "Cookie"}}, {{"Cookie", "a=1, 2"}}, {{"Cookie", "a=1,2"}}));
  CHECK(same_variant({{"Vary", "Accept-Encoding"}}, {{"Accept-Encoding", "gzip, br"}},
                     {{"Accept-Encoding", "BR,gzip"}}));
  CHECK_FALSE(same_variant({{"Vary", "Accept-Encoding"}}, {{"Accept-Encoding", "gzip"}},
                           {{"Accept-Encoding", "gzip;q=0"}}));
  const Fields german{{"Vary", "Accept-Language"}, {"Content-Language", "de"}};
  CHECK(same_variant(german, {{"Accept-Language", "de"}}, {{"Accept-Language", "de, en;q=0.5"}}));
  CHECK_FALSE(same_variant(german, {{"Accept-Language", "de"}}, {{"Accept-Language", "en, de;q=0.5"}}));
}

TEST_CASE("a Vary that is no list of field names matches no request") {
  const auto* vary =
      GENERATE("\"A, Cookie", "Accept-Language, a=\"1", "Cookie A", "\"Cookie\"", "Cookie;q=1");
  CHECK_FALSE(same_variant({{"Vary", vary}}, {{"Cookie", "a"}}, {{"Cookie", "b"}}));
  CHECK(response_terms(200, {{"Vary", vary}}).varies_on_anything);
}

TEST_CASE("a client's conditions are judged as RFC 9110 orders") {
  for (const char* tags : {"\"v1\"", "W/\"v1\"", R"("a,\", "v1")", "*"})
    CHECK(is_not_modified(*get({{"If-None-Match", tags}}), *page()));
  CHECK_FALSE(is_not_modified(*get({{"If-None-Match", "\"v2\""}, {"If-Modified-Since", kLater}}), *page()));
  CHECK(is_not_modified(*get({{"If-Modified-Since", kModified}}), *page()));
  CHECK_FALSE(is_not_modified(*get({{"If-Modified-Since", kEarlier}}), *page()));
  CHECK_FALSE(is_not_modified(*get({{"If-Modified-Since", "soon"}}), *page()));
  CHECK_FALSE(is_not_modified(*get({{"If-None-Match", "*"}}), *make_response(404, "", {}, 0)));
}

TEST_CASE("a 304 replaces fields, but not those that describe the stored bytes") {
  const auto stored =
      page({{"ETag", "\"1\""}, {"Content-Encoding", "gzip"}, {"A", "1"}, {"A", "2"}, {"B", "1"}});
  const auto update =
      make_response(304, "", {{"ETag", "W/\"1\""}, {"Content-Encoding", "br"}, {"a", "3"}}, 0);
  const auto merged = freshened(*stored, *update);
  CHECK(merged->fields.wire() == "ETag: \"1\"\r\nContent-Encoding: gzip\r\nB: 1\r\na: 3\r\n");
  CHECK(merged->status == 200);
  CHECK(merged->length == 10000U);
}

TEST_CASE("ranges of 10000 bytes, as in RFC 9110, section 14.1.2") {
  const auto range = [](const char* text) { return requested_range(*get({{"Range", text}}), *page()); };
  CHECK(range("bytes=0-499") == ByteRange{0, 500});
  CHECK(range("bytes=-500") == ByteRange{9500, 10000});
  CHECK(range("bytes=9500-") == ByteRange{9500, 10000});
  CHECK(range("bytes=9999-99999999999999999999999") == ByteRange{9999, 10000});
  CHECK(range("bytes=-20000") == ByteRange{0, 10000});
  for (const char* past_the_end : {"bytes=10000-", "bytes=-0"}) CHECK(range(past_the_end)->size() == 0);
  for (const char* whole : {"bytes=0-0,-1", "bytes=5-4", "bytes=-", "bytes=a-b", "bytes=1-x", "lines=0-1"})
    CHECK_FALSE(range(whole));
  CHECK(partial_response(*page(), {42, 1234})->fields.find("Content-Range") == "bytes 42-1233/10000");
  CHECK(partial_response(*page(), {})->fields.find("Content-Range") == "bytes */10000");
}

TEST_CASE("If-Range needs a strong match") {
  const auto holds = [](const char* condition, const ResponsePtr& whole) {
    return requested_range(*get({{"Range", "bytes=0-1"}, {"If-Range", condition}}), *whole).has_value();
  };
  CHECK(holds("\"v1\"", page()));
  CHECK(holds(kModified, page()));
  for (const char* other : {"\"v2\"", "W/\"v1\"", kLater}) CHECK_FALSE(holds(other, page()));
  CHECK_FALSE(holds("W/\"v1\"", page({{"ETag", "W/\"v1\""}})));
  CHECK_FALSE(holds(kModified, page({{"Last-Modified", kModified}, {"Date", kModified}})));
}

TEST_CASE("references resolve as in RFC 3986, section 5.4, and only on the request's own host") {
  const auto [reference, key] = GENERATE(table<const char*, const char*>({
      {"g", "a/b/c/g"},
      {"./g", "a/b/c/g"},
      {"/g", "a/g"},
      {"?y", "a/b/c/d;p?y"},
      {"g?y#s", "a/b/c/g?y"},
      {"", "a/b/c/d;p?q"},
      {"../../g", "a/g"},
      {"é%20|", "a/b/c/é%20|"},
      {"HTTP://A:80/g", "a/g"},
      {"//a", "a/"},
      {"//g/h", "none"},
      {"http://a.evil/g", "none"},
      {"http://a@evil/g", "none"},
      {"http://a:81/g", "none"},
      {"g:h", "none"},
  }));
  CHECK(resolve_on_host(*get({}), reference).value_or("none") == key);
}

TEST_CASE("only an unsafe method that succeeds invalidates") {
  const Fields locations{{"Location", "/l"}, {"Content-Location", "http://other/c"}};
  const auto keys = [&](const char* method, unsigned status) {
    return invalidated_keys(*make_request(method, "a", "/x", {}), *make_response(status, "", locations, 0));
  };
  CHECK(keys("PATCH", 303) == std::vector<std::string>{"a/x", "a/l"});
  CHECK(keys("POST", 403).empty());
  CHECK(keys("OPTIONS", 200).empty());
}
