// The product with the programs that its users have: a compiler, nginx, curl and a browser.
#include <fmt/core.h>
#include <unistd.h>

#include <catch2/catch.hpp>
#include <csignal>
#include <thread>

#include "base/file.hpp"
#include "client/admin_client.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/sim.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

namespace fs = std::filesystem;

/// Holds the origin node back meanwhile, so that the demo's server still has requests to answer.
void interrupt_amid_misses(Process& demo, const fs::path& testbed) {
  const auto nodes = client::AdminClient(config::read_testbed(testbed)).status();
  const auto origin = static_cast<pid_t>(std::ranges::find(nodes, "origin", &status::Status::name)->pid);
  REQUIRE(origin > 0);
  kill(origin, SIGSTOP);
  std::this_thread::sleep_for(50ms);
  demo.child().signal(SIGINT);
  std::this_thread::sleep_for(100ms);
  kill(origin, SIGCONT);
}

void edit(const Scratch& scratch, const std::string& name, const std::string& old_text,
          const std::string& new_text) {
  std::string text = read_file(scratch.path() / name, kMiB);
  scratch.write(name, text.replace(text.find(old_text), old_text.size(), new_text));
}

}  // namespace

TEST_CASE("a native heuristic is built outside the tree, loaded, and replaced by its second version") {
  Origin origin(response("Cache-Control: max-age=600\r\n"));
  const Cluster cluster(origin.url(), {.heuristic = "none"});
  const Scratch scratch;
  const std::string library = build_example(scratch, "native-heuristic") / "small-pages.so";
  const std::string source = "native-heuristic/small_pages.cpp";
  const auto objects = [&] {
    return std::pair(cluster.status("core").objects, cluster.status("edge").objects);
  };

  CHECK_THAT(cluster.command({"load", library, "--set", "largest=big"}).errors,
             Contains("largest must be a number"));
  CHECK(cluster.command({"load", library, "--set", "largest=3"}).status == 0);
  get(cluster.edge(), "/first");
  CHECK(objects() == std::pair(0UL, 1UL));

  edit(scratch, source, "\"small-pages\"", "\"second-version\"");
  edit(scratch, source, "is_small || data.caches_left == 0", "is_small && data.caches_left == 1");
  build_example(scratch, "native-heuristic");
  CHECK_THAT(cluster.command({"load", library}).output,
             Catch::Matches("second-version .* on 3 of 3 nodes\n"));
  get(cluster.edge(), "/second");
  CHECK(objects() == std::pair(1UL, 1UL));

  edit(scratch, source, "{ return \"second-version\"; }", "{ __builtin_trap(); }");
  build_example(scratch, "native-heuristic");
  CHECK_THAT(cluster.command({"load", library}).errors, Contains("crashed"));
  CHECK_THAT(cluster.command({"rollback"}).output, Catch::Matches("small-pages .* on 3 of 3 nodes\n"));
  CHECK(get(cluster.edge(), "/first").was_hit());
}

TEST_CASE("a native program can be an eviction") {
  const Scratch scratch;
  const std::string source = "native-heuristic/small_pages.cpp";
  fs::copy(std::string(SOURCE_DIR) + "/examples/native-heuristic", scratch.path() / "native-heuristic");
  edit(scratch, source, "ee::Hook::data", "ee::Hook::full");
  edit(scratch, source, "if (is_small || data.caches_left == 0) node.store();",
       R"(if (is_small) node.drop("s1/b");)");
  const std::string library = build_example(scratch, "native-heuristic") / "small-pages.so";
  const std::string trace = scratch.write("t.csv", "time,object\n0,a\n1,b\n2,c\n3,a\n");
  const Results results = sim("--cache-objects 2 --trace " + trace + " --eviction lru," + library);
  CHECK((results(0, "cache_hits") == 0 && results(1, "cache_hits") == 1));
}

TEST_CASE("a native program uses the Lua API by name, and catches its errors") {
  const Scratch scratch;
  fs::copy(std::string(SOURCE_DIR) + "/examples/native-heuristic", scratch.path() / "native-heuristic");
  edit(scratch, "native-heuristic/small_pages.cpp", "if (is_small || data.caches_left == 0) node.store();",
       R"(
    ee::LuaApi* lua = ee::LuaApi::of(node);
    try {
      lua->node("teleport", {});
    } catch (const Error&) {
      if (is_small && lua->has("store") && lua->capsule("key").to_text().ends_with("/a\""))
        lua->node("store", {ee::LuaApi::kCapsule});
    })");
  const std::string library = build_example(scratch, "native-heuristic") / "small-pages.so";
  const std::string trace = scratch.write("t.csv", "time,object\n0,a\n1,b\n2,a\n3,b\n4,a\n");
  CHECK(sim("--cache-objects 2 --trace " + trace + " --heuristic " + library)(0, "cache_hits") == 2);
}

TEST_CASE("the shim's example builds against the installed library, and the installed program runs") {
  Origin origin(response("Cache-Control: max-age=600\r\n"));
  const Scratch scratch;
  const fs::path example = build_example(scratch, "shim") / "who-answers";
  const Cluster cluster(origin.url(), {.heuristic = "leave-copy-down", .by_hand = true});
  Process up({scratch.path() / "prefix/bin/hopcache", "up", cluster.file()});
  REQUIRE(eventually([&] { return up.output().starts_with("ready"); }));
  CHECK_THAT(run({example, cluster.file(), "edge", "/x"}).output,
             Catch::StartsWith("200, 4 bytes from origin\n200, 4 bytes from core\n200, 4 bytes from edge\n"));
}

TEST_CASE("a site served by nginx arrives byte for byte through three nodes, by curl and in Chromium") {
  const Scratch site;
  const std::string big = pattern(100'000'000);
  site.write("www/big.bin", big);
  site.write("www/a.svg",
             R"(<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"><circle r="20"/></svg>)");
  // A bitmap of 256 by 256 pixels: its two headers, then three bytes a pixel.
  site.write("www/b.bmp",
             std::string("BM\x36\0\3\0\0\0\0\0\x36\0\0\0\x28\0\0\0\0\1\0\0\0\1\0\0\1\0\x18\0", 30) +
                 std::string(24, '\0') + pattern(196'608));
  site.write("www/index.html", R"(<!doctype html><img src="a.svg"><img src="b.bmp"><script>
    onload = async () => {
      const bytes = await (await fetch("big.bin")).arrayBuffer();
      const hash = [...new Uint8Array(await crypto.subtle.digest("SHA-256", bytes))].map(b => b.toString(16).padStart(2, "0"));
      await fetch("/result/" + [...document.images].map(image => image.naturalWidth).join("-") + "-" + hash.join(""));
    }</script>)");
  const Address address = free_address();
  const std::string configuration =
      site.write("nginx.conf", fmt::format(R"(daemon off; master_process off; pid nginx.pid; events {{}}
    http {{ access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
      types {{ text/html html; image/svg+xml svg; image/bmp bmp; }} gzip on; gzip_vary on; gzip_proxied any; expires 1h;
      server {{ listen {}; root www; }} }})",
                                           address.text()));
  const Process nginx({"/usr/sbin/nginx", "-p", site.path(), "-e", "stderr", "-c", configuration});
  REQUIRE(eventually([&] { return fs::exists(site.path() / "nginx.pid"); }));
  const Cluster cluster("http://" + address.text(), {.cache = "256MiB", .edge_cache = "1MiB"});
  const std::string url = "http://" + cluster.edge().text() + "/";

  for (const std::string name :
       {"index.html", "a.svg", "b.bmp", "big.bin", "index.html", "b.bmp", "big.bin"}) {
    CHECK((run({"curl", "-sf", "--noproxy", "*", "--compressed", url + name}).output ==
           read_file(site.path() / "www" / name, 128 * kMiB)));
  }
  Browser browser(cluster.edge().host);
  browser.open(url);
  REQUIRE(eventually([&] { return cluster.access_log().find("/result/") != std::string::npos; }));
  CHECK_THAT(cluster.access_log(), Contains("/result/40-256-" + to_hex(view(sha256(big)))));
}

TEST_CASE(
    "the demo shows caches appearing and the origin's share falling, fails no request, and stays to be "
    "watched") {
  const Scratch scratch;
  Process process({built("bin/hopcache-demo"), scratch.path(), "--stay"});
  const auto is_staying = [&] { return process.output().find("Ctrl-C") != std::string::npos; };
  while (!process.child().wait(100ms) && !is_staying()) continue;
  if (is_staying()) {
    Browser browser("127.0.0.2");
    const auto tab = browser.open(words(process.output().substr(process.output().rfind("http://"))).front());
    tab.await_text("#figures", "15 of 15");
    tab.await_text("#figures", "%");  // the origin's share, which takes traffic
    interrupt_amid_misses(process, scratch.path() / "network-a.toml");
  }
  const Ran demo = process.finish();
  INFO(demo.output << demo.errors);
  CHECK(demo.status == 0);
  CHECK_THAT(demo.output, Contains("ready: 15 nodes") && Contains("6 of 6") &&
                              Contains("on 15 of 15 nodes") && Contains(", 0 failed. Before that") &&
                              Contains(", 0 failed. All nodes have stopped"));
  CHECK_THAT(demo.output, Contains("\nNow:    marginal") && Contains("\nAfter:  origin load") &&
                              Contains(" is in force. "));
  // Each row of its table has the hops, then the origin's share: live, and as simulated.
  const auto shares = [&](const std::string& heuristic) {
    const Arguments row = words(demo.output.substr(demo.output.rfind("\n" + heuristic + " ")));
    return std::pair(std::stoi(row.at(2)), std::stoi(row.at(3)));
  };
  CHECK(shares("threshold-push").first < 70);
  CHECK(shares("marginal").first < shares("leave-copy-everywhere").first - 5);
  CHECK(std::abs(shares("marginal").first - shares("marginal").second) <= 4);
}
