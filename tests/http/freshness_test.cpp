#include "http/freshness.hpp"

#include <catch2/catch.hpp>

#include "http/storage.hpp"

using namespace hc::http;
using namespace std::chrono_literals;

namespace {

const Field kDate{"Date", "Sun, 06 Nov 1994 08:49:37 GMT"};

ResponseTerms said(std::string_view directives) {
  return response_terms(200, {{"Cache-Control", directives}});
}
RequestTerms asked(std::string_view directives) { return request_terms({{"Cache-Control", directives}}); }

Storable storage(Fields request, unsigned status, Fields response, const char* method = "GET") {
  return judge_storage(*make_request(method, "h", "/a", std::move(request)),
                       *make_response(status, "", std::move(response), 0));
}

}  // namespace

TEST_CASE("the three date forms of RFC 9110 name one moment") {
  for (const char* text :
       {"Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"}) {
    CHECK(parse_date(text) == Date(784111777s));
  }
  CHECK(format_date(Date(784111777s)) == kDate.value);
  for (const char* text : {"0", "", "Sun, 06 Nov 1994 08:49:37 UTC", "Sun, 31 Nov 1994 08:49:37 GMT",
                           "Sun, 06 Nov 94 08:49:37 GMT", "Sun, 06 Nov 1994 8:49:37 GMT",
                           "Sun, 06 Xxx 1994 08:49:37 GMT", "Sun 06 Nov 1994 08:49:37 GMT"}) {
    CHECK_FALSE(parse_date(text));
  }
}

TEST_CASE("a lifetime comes from the first source that has one") {
  const Field expires{"Expires", "Sun, 06 Nov 1994 08:50:07 GMT"};
  const Field modified{"Last-Modified", "Sun, 06 Nov 1994 07:49:37 GMT"};
  const auto lifetime = [](const Fields& fields, unsigned status = 200) {
    return response_terms(status, fields).lifetime;
  };
  CHECK(lifetime({kDate,
                  expires,
                  {"Cache-Control", "max-age=20, s-maxage=10"},
                  {"CDN-Cache-Control", "max-age=5"}}) == 5s);
  CHECK(lifetime({kDate, expires, {"Cache-Control", "max-age=20, s-maxage=10"}}) == 10s);
  CHECK(lifetime({kDate, expires, {"Cache-Control", "MAX-AGE=\"20\""}}) == 20s);
  CHECK(lifetime({kDate, expires, modified}) == 30s);
  CHECK(lifetime({kDate, modified}) == 360s);
  CHECK(lifetime({kDate, {"Last-Modified", "Sat, 06 Nov 1993 08:49:37 GMT"}}) == 24h);
  CHECK(lifetime({kDate, {"Last-Modified", "Thu, 27 Oct 1994 08:49:47 GMT"}}) == 24h - 1s);
  CHECK(lifetime({kDate, {"Last-Modified", "Thu, 27 Oct 1994 08:49:27 GMT"}}) == 24h);
  CHECK_FALSE(lifetime({kDate, modified}, 302));
  CHECK_FALSE(lifetime({kDate}));
  CHECK(lifetime({kDate, modified, {"Expires", "0"}}) == 0s);
  CHECK(said("max-age=-1").lifetime == 0s);
  CHECK(said("max-age=99999999999999999999").lifetime == 2147483647s);
  CHECK(said("x=\"max-age=9, y\", max-age=1").lifetime == 1s);
}

TEST_CASE("CDN-Cache-Control counts alone if it is a valid dictionary, and not at all otherwise") {
  const auto terms = [](std::string_view targeted) {
    return response_terms(200, {{"Cache-Control", "no-store, max-age=7"}, {"CDN-Cache-Control", targeted}});
  };
  for (const char* valid : {"max-age=60", "max-age=1, max-age=60",
                            "a=(1 \"b\");c, max-age=60;d=:YQ==:", "max-age=60, no-store=?0"}) {
    CHECK(terms(valid).lifetime == 60s);
    CHECK_FALSE(terms(valid).no_store);
  }
  for (const char* invalid :
       {"", "Max-Age=60", "max-age =60", "max-age=\"60\"", "max-age=60,", "max-age=60, &&", "max-age=6.5"}) {
    CHECK(terms(invalid).lifetime == 7s);
  }
  CHECK(terms("private").is_private);
  CHECK_FALSE(response_terms(
                  200, {kDate, {"Expires", "Sun, 06 Nov 2094 08:49:37 GMT"}, {"CDN-Cache-Control", "public"}})
                  .lifetime);
}

TEST_CASE("the initial age is the corrected Age, whatever the server's clock says") {
  CHECK(initial_age({kDate, {"Age", "10"}}, 2s) == 12s);
  CHECK(initial_age({kDate}, 0s) == 0s);
  CHECK(initial_age({{"Age", "5, 900"}, {"Age", "900"}}, 0s) == 5s);
  CHECK(initial_age({{"Age", "-5"}}, 0s) == 0s);
}

TEST_CASE("directives on both sides decide on reuse") {
  using enum Reuse;
  const auto [request, response, age, verdict] = GENERATE(table<const char*, const char*, int, Reuse>({
      {"", "max-age=10", 9, fresh},
      {"", "max-age=10", 10, validate},
      {"", "max-age=10, no-cache", 0, validate},
      {"", "max-age=10, no-cache=\"X-A\"", 0, fresh},
      {"max-stale", "public", 0, validate},
      {"no-cache", "max-age=10, immutable", 0, validate},
      {"max-age=0", "max-age=10", 0, validate},
      {"max-age=0", "max-age=10, immutable", 5, fresh},
      {"max-age=0", "max-age=10, immutable", 10, validate},
      {"max-age=5", "max-age=10", 5, fresh},
      {"max-age=5", "max-age=10", 6, validate},
      {"min-fresh=4", "max-age=10", 6, fresh},
      {"min-fresh=4", "max-age=10", 7, validate},
      {"max-stale=5", "max-age=10", 15, stale_accepted},
      {"max-stale=5", "max-age=10", 16, validate},
      {"max-stale", "max-age=10", 9999, stale_accepted},
      {"max-stale", "max-age=10, must-revalidate", 11, validate},
      {"max-stale", "max-age=10, proxy-revalidate", 11, validate},
      {"max-stale", "s-maxage=10", 11, validate},
      {"", "max-age=10, stale-while-revalidate=5", 14, stale_while_revalidating},
      {"", "max-age=10, stale-while-revalidate=5", 15, validate},
      {"max-age=60", "max-age=10, stale-while-revalidate=5", 14, validate},
  }));
  CAPTURE(request, response, age);
  CHECK(judge_reuse(asked(request), said(response), std::chrono::seconds(age)) == verdict);
}

TEST_CASE("Pragma counts only without Cache-Control") {
  CHECK(request_terms({{"Pragma", "no-cache"}}).directives.no_cache);
  CHECK_FALSE(request_terms({{"Pragma", "no-cache"}, {"Cache-Control", "max-age=5"}}).directives.no_cache);
}

TEST_CASE("a stale page replaces an error only where nothing forbids it") {
  using enum UpstreamError;
  CHECK(may_replace_error({}, said("max-age=1"), 1h, unreachable));
  CHECK_FALSE(may_replace_error({}, said("max-age=1"), 1h, server_error));
  CHECK(may_replace_error({}, said("max-age=1, stale-if-error=9"), 10s, server_error));
  CHECK_FALSE(may_replace_error({}, said("max-age=1, stale-if-error=9"), 11s, unreachable));
  CHECK(may_replace_error(asked("stale-if-error=9"), said("max-age=1"), 10s, server_error));
  CHECK_FALSE(may_replace_error(asked("no-cache"), said("max-age=1"), 2s, unreachable));
  for (const char* forbids : {"max-age=1, must-revalidate", "max-age=1, proxy-revalidate", "s-maxage=1",
                              "max-age=1, no-cache", "public"}) {
    CHECK_FALSE(may_replace_error({}, said(forbids), 2s, unreachable));
  }
}

TEST_CASE("each reason not to store has its name") {
  const Field fresh{"Cache-Control", "max-age=60"};
  const Field secret{"Authorization", "Basic eA=="};
  CHECK(storage({}, 200, {fresh}) == Storable::yes);
  CHECK(storage({}, 599, {fresh}) == Storable::yes);
  CHECK(storage({}, 200, {{"ETag", "\"1\""}}) == Storable::yes);
  CHECK(storage({}, 200, {}) == Storable::never_reusable);
  CHECK(storage({}, 302, {{"ETag", "\"1\""}}) == Storable::status);
  for (const unsigned status : {101U, 206U, 304U, 412U, 416U, 429U})
    CHECK(storage({}, status, {fresh}) == Storable::status);
  CHECK(storage({}, 200, {fresh}, "POST") == Storable::method);
  CHECK(storage({}, 200, {fresh, {"Content-Location", "/a"}}, "POST") == Storable::yes);
  CHECK(storage({}, 200, {fresh, {"Content-Location", "/b"}}, "POST") == Storable::method);
  CHECK(storage({{"Cache-Control", "no-store"}}, 200, {fresh}) == Storable::request_no_store);
  CHECK(storage({}, 200, {fresh, {"Cache-Control", "No-Store"}}) == Storable::response_no_store);
  CHECK(storage({}, 200, {fresh, {"Cache-Control", "no-store, must-understand"}}) == Storable::yes);
  CHECK(storage({}, 599, {fresh, {"Cache-Control", "must-understand"}}) == Storable::response_no_store);
  CHECK(storage({}, 200, {fresh, {"Cache-Control", "private"}}) == Storable::is_private);
  CHECK(storage({}, 200, {fresh, {"Cache-Control", "private=\"\""}}) == Storable::is_private);
  CHECK(storage({}, 200, {fresh, {"Vary", "A"}, {"Vary", ", *"}}) == Storable::varies_on_anything);
  CHECK(storage({secret}, 200, {fresh}) == Storable::authorization);
  for (const char* allows : {"public", "must-revalidate", "s-maxage=1"}) {
    CHECK(storage({secret}, 200, {fresh, {"Cache-Control", allows}}) == Storable::yes);
  }
}

TEST_CASE("cookies, and the fields that private and no-cache name, are not shared") {
  const Field directives{"Cache-Control", R"(private="X-A, x-b", no-cache="X-C")"};
  const auto response = make_response(
      200, "", {directives, {"set-cookie", "1"}, {"X-A", "1"}, {"X-B", "1"}, {"X-C", "1"}, {"X-D", "1"}}, 0);
  CHECK(without_personal_fields(response)->fields.wire() == Fields{directives, {"X-D", "1"}}.wire());
}
