#include "extensions/proxy/affinities.hpp"

#include <catch2/catch.hpp>

using namespace hc;
using proxy::Affinities;

namespace {

http::RequestPtr film(http::Fields fields = {}, const char* method = "GET") {
  return http::make_request(method, "h", "/film", std::move(fields));
}

http::ResponsePtr whole_film(const char* tag, const char* caching = "max-age=60", ByteCount size = 2 * kMiB) {
  return http::make_response(200, "OK", {{"ETag", tag}, {"Cache-Control", caching}}, size);
}

}  // namespace

TEST_CASE("only a page of several slices, with a strong validator, binds its server") {
  CHECK(Affinities::concerns(*film(), *whole_film(R"("a")", "private", kMiB + 1)));
  CHECK_FALSE(Affinities::concerns(*film(), *whole_film(R"("a")", "private", kMiB)));
  CHECK_FALSE(Affinities::concerns(*film(), *whole_film(R"(W/"a")")));
  CHECK_FALSE(Affinities::concerns(*film({}, "POST"), *whole_film(R"("a")")));
  const http::Fields part{{"ETag", R"("a")"}, {"Content-Range", "bytes 0-0/2000000"}};
  CHECK(Affinities::concerns(*film(), *http::make_response(206, "", part, 1)));
}

TEST_CASE("a cached page stays with its server, until a request has to go to another") {
  Affinities affinities;
  affinities.note_answer(*film(), *whole_film(R"("a")"), "A");
  affinities.note_answer(*film(), *whole_film(R"("b")"), "B");
  CHECK(affinities.server_for(*film()) == "A");
  CHECK(affinities.server_for(*film({{"Range", "bytes=2000000-"}})) == "A");
  CHECK(affinities.server_for(*film({{"Range", "bytes=9-"}, {"If-Range", R"("b")"}})) == "B");
  CHECK(affinities.server_for(*film({}, "PUT")).empty());
  CHECK(affinities.server_for(*http::with_ruling(*film(), {.passes = true})).empty());
  affinities.note_choice(*film({{"Range", "bytes=9-"}, {"If-Range", R"("b")"}}), "C");
  CHECK(affinities.server_for(*film()) == "A");
  affinities.note_choice(*film(), "C");
  CHECK(affinities.server_for(*film()) == "C");
}

TEST_CASE("of a page that is not cached, only ranges and the rest of a version are bound") {
  Affinities affinities;
  affinities.note_choice(*film({{"Range", "bytes=0-"}}), "A");
  affinities.note_answer(*film(), *whole_film(R"("b")", "private"), "B");
  CHECK(affinities.server_for(*film()).empty());
  CHECK(affinities.server_for(*film({{"Range", "bytes=2000000-"}})) == "A");
  CHECK(affinities.server_for(*film({{"Range", "bytes=9-"}, {"If-Range", R"("b")"}})) == "B");
}

TEST_CASE("limit: the servers of large pages are remembered within 1 MiB") {
  Affinities affinities;
  affinities.note_answer(*film(), *whole_film(R"("a")"), "A");
  const auto others = GENERATE(1000, 10'000);
  for (int i = 0; i < others; ++i)
    affinities.note_answer(*http::make_request("GET", "h", "/" + std::to_string(i), {}),
                           *whole_film(R"("a")"), "B");
  CHECK(affinities.server_for(*film()) == (others == 1000 ? "A" : ""));
}
