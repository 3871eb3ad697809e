// The bounds of docs/limits.md on downloads from mirrors, from just below and just above.
#include "tests/live/mirrors.hpp"

namespace hc::test {
namespace {

using Catch::Contains;

TEST_CASE("limit: 32 mirrors") {
  const Origin origin(serving(kFile));
  Arguments urls;
  for (int mirror = 0; mirror < 32; ++mirror) urls.push_back(fmt::format("{}/{}", origin.url(), mirror));
  Get get;
  CHECK(get({&origin}, urls) == 1);
  CHECK_THAT(get.errors, Contains("33 mirrors are too many"));
  CHECK(get({}, urls) == 0);
  CHECK(get.left(kFile));
}

TEST_CASE("limit: a mirrored file has 1 TiB") {
  const ByteCount size = kMiB * kMiB + GENERATE(0, 1);
  const auto script = [&](Peer& peer, Message& request, int) {
    const AskedOfMirror asked(request);
    if (asked.is_block()) return void(peer.send(response("", "", "503 Enough")));
    peer.send(response(fmt::format("Content-Range: bytes {}-{}/{}\r\n", asked.first, asked.last, size),
                       std::string(asked.last + 1 - asked.first, 'x'), "206 Partial Content"));
  };
  const Origin a(script);
  const Origin b(script);
  Get get;
  CHECK(get({&a, &b}) == 1);
  CHECK_THAT(get.line_of(a), Contains(size > kMiB * kMiB ? "larger than 1 TiB" : "answered 503"));
}

TEST_CASE("limit: a mirror redirects 10 times") {
  const int redirects = GENERATE(10, 11);
  const Origin moving([&](Peer& peer, Message& request, int number) {
    peer.send(number > redirects ? part(kFile, request)
                                 : response(fmt::format("Location: /{}\r\n", number), "", "302 Found"));
  });
  const Origin missing(response("", "", "404 Not Found"));
  Get get;
  CHECK(get({&moving, &missing}) == (redirects == 10 ? 0 : 1));
  CHECK(get.line_of(moving).ends_with("redirects too often") == (redirects == 11));
}

TEST_CASE("limit: a mirror is left out after 3 connections without an answer") {
  const int broken = GENERATE(2, 3);
  const Origin breaking([&](Peer& peer, Message& request, int number) {
    number > broken ? void(peer.send(part(kFile, request))) : peer.end_output();
  });
  const Origin missing(response("", "", "404 Not Found"));
  Get get;
  CHECK(get({&breaking, &missing}) == (broken == 2 ? 0 : 1));
}

TEST_CASE("limit: a mirror may be silent for 15 s, or 60 s if it is the last", "[.long]") {
  const auto [is_last, silence] =
      GENERATE(table<bool, std::chrono::seconds>({{false, 14s}, {false, 16s}, {true, 58s}, {true, 62s}}));
  const Origin slow([pause = silence](Peer& peer, Message& request, int number) {
    if (number == 1) std::this_thread::sleep_for(pause);
    peer.send(part(kFile, request));
  });
  // While the slow one's vote could matter, the file waits for it.
  const Origin other(is_last ? [](Peer& peer, Message&, int) { peer.send(response("", "", "404 Not Found")); }
                             : serving(kFile));
  Get get;
  Process download(get.arguments({&slow, &other}));
  std::this_thread::sleep_for(silence);
  const Ran ran = download.finish();
  const auto patience = is_last ? 60s : 15s;
  CHECK(ran.status == (silence > 60s ? 1 : 0));
  CHECK((ran.errors.find(fmt::format("sent nothing for {} s", patience.count())) != std::string::npos) ==
        (silence > patience));
}

}  // namespace
}  // namespace hc::test
