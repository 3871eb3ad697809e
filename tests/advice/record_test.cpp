#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>
#include <sstream>

#include "base/file.hpp"
#include "pages/tap.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

class Recorder {
 public:
  explicit Recorder(const Cluster& cluster, Arguments more = {})
      : process_(command(cluster, std::move(more))) {
    REQUIRE(says(process_, "Recording"));
  }

  std::string file() const { return scratch_.path() / "recording.csv"; }
  io::Child& child() { return process_.child(); }
  Ran stop() {
    child().signal(SIGINT);
    const Ran ran = process_.finish();
    INFO(ran.errors);
    REQUIRE(ran.status == 0);
    return ran;
  }
  std::string text() const { return read_file(file(), 64 * kMiB); }
  /// Each without its time and its head.
  std::vector<std::string> rows() const {
    std::vector<std::string> rows;
    std::istringstream lines(text());
    for (std::string line; std::getline(lines, line);) {
      if (std::isdigit(line[0]) != 0)
        rows.push_back(line.substr(line.find(',') + 1, line.rfind(',') - line.find(',') - 1));
    }
    return rows;
  }

 private:
  Arguments command(const Cluster& cluster, Arguments more) const {
    more.insert(more.begin(), {kHopcache, "record", "--testbed", cluster.file(), "-o", file()});
    return more;
  }

  Scratch scratch_;
  Process process_;
};

void serve_kinds(Peer& peer, Message& asked, int /*number*/) {
  const std::string line = asked.first_line();
  const auto has = [&](const char* text) { return line.find(text) != std::string::npos; };
  peer.send(response(has("/private")  ? "Cache-Control: private\r\n"
                     : has("/varied") ? kFresh + "Vary: Cookie\r\n"
                                      : kFresh + "ETag: \"1\"\r\n",
                     has("HEAD") ? "" : "0123456789"));
}

}  // namespace

TEST_CASE("a recording has each request at every edge, with its whole page's size, and sim reads it") {
  Origin origin(serve_kinds);
  const Cluster cluster(origin.url(),
                        {.links = "origin-core core-edge core-edge2", .threads = GENERATE(1U, 2U)});
  Recorder recorder(cluster);
  for (const char* lines : {"", "", "If-None-Match: \"1\"\r\n", "Range: bytes=2-3\r\n"})
    get(cluster.edge(), "/a,b", lines);
  get(cluster.edge("edge2"), "/private");
  get(cluster.edge("edge2"), "/a,b", "Content-Length: 0\r\n", "POST");
  CHECK_THAT(recorder.stop().errors, Contains("Recorded 6 requests") && Contains("lost 0"));
  const std::string page = R"(edge,site.test/a\x2Cb,10,600,1)";
  CHECK_THAT(recorder.rows(),
             Catch::UnorderedEquals<std::string>({page, page, page, page, "edge2,site.test/private,10,0,0",
                                                  R"(edge2,site.test/a\x2Cb,10,0,0)"}));
  const Results simulated({"sim", "--topology", cluster.file(), "--trace", recorder.file()});
  CHECK(simulated(0, "requests") == 6);
  CHECK(simulated(0, "origin_requests") == origin.requests());
  CHECK_THAT(simulated.errors, !Contains("cut short"));
}

TEST_CASE("a recording holds no cookie or address, whatever rules or Vary make of them") {
  Origin origin(serve_kinds);
  const Cluster cluster(origin.url());
  const std::string rules = cluster.scratch().write("by-user.lua", R"(return { name = "by-user",
    on_client_request = function(request)
      local user = request:cookie("user")
      request:drop_query("utm_*")
      if request.path == "/added" then request:add_to_key(user) end
      if request.path == "/keyed" then request:set_key("/keyed/" .. user) end
      if request.path == "/placed" then request.query = "from=" .. request.client end
      if request.path ~= "/varied" then request:set_header("Cookie", nil) end
    end })");
  REQUIRE(cluster.command({"load", "--rules", rules}).status == 0);
  const bool hashes = GENERATE(false, true);
  Recorder recorder(cluster, hashes ? Arguments{"--hash"} : Arguments{});
  for (const char* path : {"/added", "/keyed", "/varied", "/placed", "/plain?utm_id=1"}) {
    for (const char* user : {"secret1", "secret2", "secret1"})
      REQUIRE(get(cluster.edge(), path, fmt::format("Cookie: user={}\r\n", user)).status() == 200);
  }
  recorder.stop();
  CHECK_THAT(recorder.text(), !Contains("secret") && !Contains("127.0."));
  CHECK((recorder.text().find("site.test/plain,") == std::string::npos) == hashes);
  CHECK((recorder.text().find("site") == std::string::npos) == hashes);
  CHECK(Results({"inspect", recorder.file()}).json.at("objects") == origin.requests());
}

TEST_CASE("a sample has all the requests for some keys, at every edge, and sim shrinks the caches to match") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), {.links = "origin-edge origin-edge2"});
  Recorder recorder(cluster, {"--sample", "25%"});
  for (const char* edge : {"edge", "edge2"}) {
    Peer client(cluster.edge(edge));
    for (int page = 0; page < 400; ++page) {
      client.send(request(fmt::format("/{}", page)));
      client.read();
    }
  }
  recorder.stop();
  const Results facts({"inspect", recorder.file()});
  const auto objects = facts.json.at("objects").to_number<int>();
  CHECK(objects == Approx(100).margin(35));  // four standard deviations
  CHECK(facts.json.at("requests") == 2 * objects);
  const Results one_cache({"sim", "--trace", recorder.file(), "--cache-objects", "40"});
  std::int64_t held = 0;
  for (const auto& node : one_cache.row(0).at("nodes").as_array())
    held += node.at("objects").to_number<std::int64_t>();
  CHECK(held == 10);
}

TEST_CASE("a recorder that stands still loses lines, which are counted, and holds up no request") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), {.links = "origin-edge"});
  Recorder recorder(cluster);
  recorder.child().signal(SIGSTOP);
  const std::string target = "/" + std::string(16'000, 'a');
  const std::size_t requests = 2 * pages::Taps::kRoomForEach / target.size() + 100;
  Peer client(cluster.edge());
  for (std::size_t i = 0; i < requests; ++i) {
    client.send(request(target));
    REQUIRE(client.read().status() == 200);
  }
  recorder.child().signal(SIGCONT);
  const Ran ran = recorder.stop();
  const std::uint64_t lost = cluster.total("recorded_lines_dropped");
  CHECK(lost > 0);
  CHECK(recorder.rows().size() + lost == requests);
  CHECK_THAT(ran.errors, Contains(fmt::format("edge lost {} lines", lost)));
  CHECK_THAT(Results({"sim", "--trace", recorder.file()}).errors,
             Contains(fmt::format("edge lost {} lines", lost)));
}

TEST_CASE("record names an edge that is out of reach, and without any leaves the file alone") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), {.links = "origin-edge origin-edge2", .by_hand = true});
  const auto server = cluster.start("origin");
  const std::string file = cluster.scratch().write("earlier.csv", "earlier");
  const Ran refused = cluster.command({"record", "-o", file});
  CHECK(refused.status == 1);
  CHECK_THAT(refused.errors, Contains("no edge can be reached"));
  CHECK(read_file(file, kKiB) == "earlier");
  CHECK_THAT(cluster.command({"record", "-o", cluster.file()}).errors, Contains("is the testbed file"));

  const auto edge = cluster.start("edge");
  const Ran ran = cluster.command({"record", "-o", file, "--for", "1ms"});
  CHECK(ran.status == 0);
  CHECK_THAT(ran.errors, Contains("edge2 is out of reach, so the recording lacks its requests"));
  CHECK_THAT(cluster.command({"record", "-o", "/dev/full"}).errors, Contains("cannot write /dev/full"));
}

TEST_CASE("an edge has four recorders at most, and forgets those that have gone") {
  pages::Taps taps;
  pages::Tap& tap = taps.add();
  const Time start;
  for (std::uint64_t recorder = 1; recorder <= 4; ++recorder)
    CHECK(taps.fetch({recorder, UINT64_MAX}, start).is_start);
  CHECK_THROWS_WITH(taps.fetch({5}, start + 9s), Contains("4 others are recording"));
  CHECK(!taps.fetch({1}, start + 9s).is_start);
  CHECK(taps.fetch({5}, start + 11s).is_start);
  taps.fetch({.recorder = 5, .is_last = true}, start + 11s);
  CHECK(tap.is_on());
  CHECK(!taps.forget_silent(start + 9s));
  CHECK(!tap.is_on());
}

TEST_CASE("a recording of format 1 opens, cut short or joined to another, and a later format is refused") {
  const Scratch scratch;
  const std::string first =
      "# hopcache-recording 1\n# sample 1\ntime,edge,key,size,ttl,cacheable,head\n"
      "1798156800.000000,edge,example.org/a,1000,600,1,200\n1798156800.500000,edge,example.org/"
      "a,1000,600,1,200\n"
      "1798156801.000000,edge,example.org/a,70,0,0,90\n";
  const auto inspect = [&](const std::string& text) {
    return run_hopcache({"inspect", scratch.write("r.csv", text)});
  };
  const Results whole({"inspect", scratch.write("r.csv", first + "# end\n" + first + "# end\n")});
  CHECK(whole.json.at("requests") == 6);
  CHECK(whole.json.at("unique_bytes") == 1070);
  const Ran cut = inspect(first + "1798156802.000000,edge,exam");
  CHECK(cut.status == 0);
  CHECK_THAT(cut.output + cut.errors, Contains("cut short"));
  CHECK_THAT(inspect(first + "#REF!\n# end\n").errors, Contains("r.csv:7: '#REF!' is not a row"));
  CHECK_THAT(inspect("# hopcache-recording 2\n").errors,
             Contains("has format '2', and this release reads 1"));
}
