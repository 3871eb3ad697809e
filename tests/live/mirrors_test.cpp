#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "tests/live/mirrors.hpp"

namespace hc::test {
namespace {

using Catch::Contains;
namespace fs = std::filesystem;

/// Sends no block until `open` is set, so that the download cannot end before another mirror has had its
/// turn.
Origin::Script serving_after(const std::atomic<bool>& open, const std::string& file = kFile) {
  return [&open, file](Peer& peer, Message& request, int) {
    if (AskedOfMirror(request).is_block()) eventually([&] { return open.load(); });
    peer.send(part(file, request));
  };
}

/// Runs a script, and sets `closed` once the client has hung up after its first `requests`.
Origin::Script until_closed(const Origin::Script& script, int requests, std::atomic<bool>& closed) {
  return [=, &closed](Peer& peer, Message& request, int number) {
    script(peer, request, number);
    if (number == requests) closed = peer.has_closed();
  };
}

Arguments checking(const std::string& content) {
  return {"--sha256", run({"sha256sum", Scratch().write("file", content)}).output.substr(0, 64)};
}

TEST_CASE("mirrors: each gives blocks, pipelined on one connection") {
  // Each holds back its first block until it has been asked for its second, and so has the other.
  std::atomic<int> pipelined = 0;
  const auto script = [&](const std::string& tag) {
    return [&, tag](Peer& peer, Message& request, int number) {
      if (number != 3) return void(peer.send(part(kFile, request, tag)));
      const Message next = peer.read_head();
      ++pipelined;
      eventually([&] { return pipelined == 2; });
      peer.send(part(kFile, request, tag) + part(kFile, next, tag));
    };
  };
  const Origin a(script("ETag: \"a\"\r\n"));
  const Origin b(script("ETag: \"b\"\r\n"));
  Get get;
  CHECK(get({&a, &b}, checking(kFile)) == 0);
  CHECK(get.left(kFile));
  CHECK((pipelined == 2 && a.connections() == 1 && b.connections() == 1));
  CHECK_THAT(get.errors, Contains("the SHA-256 is right") && !Contains("left out"));
}

TEST_CASE("mirrors: files of every small size come whole, also to standard output") {
  const std::size_t size = GENERATE(0, 1, 8191, 8192, 8193, 32768, 32769, 32768 + 256, 65536 + 257);
  const std::string file = pattern(size);
  const Origin a(serving(file));
  const Origin b(file.empty() ? [](Peer& peer, Message&, int) { peer.send(response("", "")); }
                              : serving(file));
  Get get;
  CHECK(get({&a, &b}) == 0);
  CHECK(get.left(file));
  CHECK_THAT(get.errors, !Contains("left out"));
  CHECK((run_hopcache({"get", a.url(), b.url(), "-o", "-"}).output == file));
  CHECK((run_hopcache({"get", a.url(), b.url()}).output == file + file));
}

TEST_CASE("mirrors: the blocks of one that breaks, stalls or changes go to the others") {
  const auto [how, said] =
      GENERATE(table<std::string, std::string>({{"breaks", "closed the connection"},
                                                {"stalls", ""},
                                                {"errs", "answered 503"},
                                                {"changes", "changed during the download"}}));
  std::atomic<bool> open = false;
  const Origin good(serving_after(open));
  const Origin bad([&, how = how](Peer& peer, Message& request, int number) {
    if (number <= 5) return void(peer.send(part(kFile, request, "ETag: \"1\"\r\n")));
    if (how == "errs") peer.send(response("", "", "503 Busy"));
    if (how == "changes") peer.send(part(pattern(kFile.size(), 2), request, "ETag: \"2\"\r\n"));
    if (how == "breaks" || how == "stalls")
      peer.send(part(kFile, request, "ETag: \"1\"\r\n").substr(0, 9000));
    if (how == "breaks") peer.end_output();
    if (how == "stalls") open = true;
    peer.read_bytes(std::string::npos);
    if (how != "breaks" || number == 9) open = true;
  });
  Get get;
  CHECK(get({&bad, &good}) == 0);
  CHECK(get.left(kFile));
  CHECK_THAT(get.line_of(bad), Contains(said));
}

TEST_CASE("mirrors: one that is wrong is named and left out") {
  const auto answering = [](const std::string& answer) -> Origin::Script {
    return [=](Peer& peer, Message&, int) { peer.send(answer); };
  };
  const auto as = [&](const std::string& range, std::size_t size) {
    return answering(response("Content-Range: bytes " + range + "\r\n", kFile.substr(0, size), "206 Part"));
  };
  const auto [script, requests, said] = GENERATE_REF(table<Origin::Script, int, std::string>({
      {serving(kFile + "x"), 2, "its size is 1048654 bytes, not 1048653"},
      {serving(pattern(kFile.size(), 2)), 2, "its content differs within bytes 0-8191"},
      {serving(kFile.substr(0, kFile.size() - 2) + "xx"), 2,
       "its content differs within bytes 1040461-1048652"},
      {answering(response("", kFile)), 1, "ignores ranges"},
      {answering(response("", "", "404 Not Found")), 1, "answered 404 Not Found"},
      {as("1-8192/1048653", 8192), 1, "when asked for bytes 0-8191"},
      {as("0-8191/1048653", 100), 1, "sent 100 bytes"},
      {as("0-8191/*", 8192), 1, "does not tell the file's size"},
      {as("0-8191/99999999999999999999", 8192), 1, "larger than 1 TiB"},
      {answering(response("Location: ftp://host/file\r\n", "", "302 Found")), 1, "which is not followed"},
  }));
  std::atomic<bool> closed = false;
  const Origin a(serving_after(closed));
  const Origin b(serving_after(closed));
  // The others have told their files before this one does, so it never leads.
  const Origin odd(until_closed(
      [&, script = script](Peer& peer, Message& request, int number) {
        eventually([&] { return a.requests() > 2 && b.requests() > 2; });
        script(peer, request, number);
      },
      requests, closed));
  Get get;
  CHECK(get({&odd, &a, &b}) == 0);
  CHECK(get.left(kFile));
  CHECK_THAT(get.line_of(odd), Contains(" 0 B  left out") && Contains(said));
}

TEST_CASE("mirrors: between two that disagree only a SHA-256 can choose, and it outweighs a majority") {
  const std::string other = pattern(kFile.size(), 2);
  const Origin a(serving(kFile));
  const Origin b(serving(other));
  const Origin c(serving(other));
  const Origin to_b(response("Location: " + b.url() + "/file\r\n", "", "301 Moved"));
  Get get;
  CHECK(get({&a, &b, &b, &to_b}) == 1);
  CHECK_THAT(get.errors, Contains("no majority"));
  CHECK_THAT(get.line_of(to_b), Contains("the same as " + b.url()));
  CHECK(get({&a, &b, &c}, checking("neither")) == 1);
  CHECK_THAT(get.line_of(a), Contains("another SHA-256"));
  CHECK(get({&a}, checking(other)) == 1);
  CHECK_THAT(get.errors, Contains("the SHA-256 is " + checking(kFile)[1]));
  CHECK_THAT(run_hopcache({"get", a.url(), b.url(), "--sha256", checking(kFile)[1]}).errors,
             Contains("add -o"));
  CHECK(get({&a}, {"--sha256", "abc"}) != 0);
  CHECK(get.left_nothing());

  CHECK(get({&b, &c, &a}, checking(kFile)) == 0);
  CHECK(get.left(kFile));
  CHECK(get({&b}, checking(other)) == 0);
  CHECK(get.left(other));
}

TEST_CASE("mirrors: with a SHA-256, one wrong byte in a late block is found and replaced") {
  constexpr std::size_t kPlace = 1'000'000;
  std::string damaged = kFile;
  damaged[kPlace] ^= 1;
  // The good mirror stays silent until the file has been found wrong.
  std::atomic<bool> open = false;
  const Origin good(serving_after(open));
  const Origin bad(serving(damaged));
  Get get;
  Process process(get.arguments({&good, &bad}, checking(kFile)));
  CHECK(eventually([&] { return process.errors().find("block by block") != std::string::npos; }));
  open = true;
  CHECK(process.finish().status == 0);
  get.errors = process.errors();
  CHECK(get.left(kFile));
  CHECK_THAT(get.line_of(bad), Contains("its content differs within bytes 983040-"));
}

TEST_CASE("mirrors: a file that changes everywhere during the download fails, with a validator or without") {
  const bool tagged = GENERATE(true, false);
  const std::string next = pattern(kFile.size(), 2);
  const auto script = [&](Peer& peer, Message& request, int number) {
    const bool is_old = number < 8;
    peer.send(part(is_old ? kFile : next, request, tagged ? fmt::format("ETag: \"{}\"\r\n", is_old) : ""));
  };
  const Origin a(script);
  Get get;
  CHECK(get({&a, &a}) == 1);
  CHECK_THAT(get.errors, Contains("changed during the download"));
  CHECK(get.left_nothing());
}

TEST_CASE("mirrors: if all ignore ranges, the file comes whole from one of the majority") {
  const Origin odd(response("", pattern(kFile.size(), 2)));
  const Origin cut([](Peer& peer, Message&, int) {
    peer.send(response("", kFile).substr(0, 500'000));
    peer.end_output();
  });
  const Origin good(response("", kFile));
  Get get;
  CHECK(get({&odd, &good}) == 1);
  CHECK(get.left_nothing());
  CHECK(get({&odd, &cut, &good}) == 0);
  CHECK(get.left(kFile));
  CHECK_THAT(get.line_of(odd), Contains("differs"));
  CHECK_THAT(get.line_of(good), Contains("from it alone"));
  CHECK(get({&odd, &good}, checking(kFile)) == 0);
  CHECK_THAT(get.line_of(odd), Contains("another SHA-256"));
}

TEST_CASE("mirrors: redirects are followed, and a server may close after each response") {
  const std::string lines = GENERATE("Connection: close\r\n", "");
  const Origin closing([&](Peer& peer, Message& request, int) {
    const bool is_there = request.first_line() == "GET /real/place HTTP/1.1";
    peer.send(is_there ? part(kFile, request, lines) : response("Location: real/place\r\n", "", "307 Go"));
    peer.end_output();
    peer.read_bytes(std::string::npos);
  });
  const Origin circle(response("Location: /file\r\n", "", "302 Found"));
  Get get;
  CHECK(get({&circle, &closing}) == 0);
  CHECK(get.left(kFile));
  CHECK(get({&circle, &circle}) == 1);
  CHECK_THAT(get.line_of(circle), Contains("redirects too often"));
}

TEST_CASE("mirrors: an interrupted download leaves an earlier file as it was, behind a link too") {
  const int number = GENERATE(SIGINT, SIGTERM);
  const Origin stalling([](Peer& peer, Message& request, int count) {
    if (request.field("Range").empty()) peer.send(response("", kFile).substr(0, 500'000));
    if (!request.field("Range").empty() && count < 6) peer.send(part(kFile, request));
  });
  const Get get;
  const Scratch elsewhere;
  fs::create_symlink(get.path, elsewhere.path() / "link");
  for (const Arguments& urls : {Arguments{stalling.url() + "/a", stalling.url() + "/b"}, {stalling.url()}}) {
    Arguments arguments{kHopcache, "get", "-o", elsewhere.path() / "link"};
    arguments.insert(arguments.end(), urls.begin(), urls.end());
    Process process(arguments);
    const std::string draft = fmt::format("{}.{}.part", get.path, process.child().pid());
    REQUIRE(eventually([&] { return fs::exists(draft) && fs::file_size(draft) > 0; }));
    process.child().signal(number);
    CHECK(process.finish().status == 128 + number);
    CHECK(get.left_nothing());
  }
}

TEST_CASE("mirrors: through the overlay, past one that stalls and one that is missing") {
  std::atomic<bool> stalled = false;
  const Origin a(serving_after(stalled));
  const Origin b([&](Peer& peer, Message& request, int) {
    AskedOfMirror(request).is_block() ? void(stalled = true) : void(peer.send(part(kFile, request)));
  });
  const Cluster cluster("", {.sites = fmt::format("'a.test' = '{}', 'b.test' = '{}'", a.url(), b.url())});
  const Get get;
  const Ran ran = cluster.command({"get", "http://a.test/f", "http://b.test/f", "http://c.test/f", "-o",
                                   get.path, "--via", "edge", "--trace"});
  CHECK(ran.status == 0);
  CHECK(get.left(kFile));
  CHECK_THAT(ran.errors, Contains("206 Partial Content, answered by origin"));
  CHECK(stalled);
}

}  // namespace
}  // namespace hc::test
