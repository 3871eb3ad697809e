#include "overlay/config/testbed.hpp"

#include <catch2/catch.hpp>

#include "overlay/credentials/credentials.hpp"

using namespace hc;
using namespace std::chrono_literals;

namespace {

constexpr std::string_view kFile = R"(heuristic = "leave-copy-down"
[nodes.origin]
overlay = "127.0.0.1:7000"
admin = "127.0.0.1:9000"
cache = "0"
sites = { "*" = "http://127.0.0.1:8000", "A.test" = { server = "http://localhost", host = "b.test" } }
[nodes.edge]
overlay = "127.0.0.1:7002"
admin = "127.0.0.1:9002"
cache = "64MiB"
http = "127.0.0.1:8080"
[[links]]
between = ["origin", "edge"]
cost = 2
delay = "20ms"
[limits]
header_size = "128KiB"
)";

config::Testbed with(std::string_view old_text, std::string_view new_text) {
  std::string text(kFile);
  return config::parse_testbed(text.replace(text.find(old_text), old_text.size(), new_text), "t.toml");
}

}  // namespace

TEST_CASE("a testbed file is read whole, with or without a byte-order mark") {
  const config::Testbed testbed = with("", GENERATE("", "\xEF\xBB\xBF"));
  CHECK(testbed.heuristic == "leave-copy-down");
  CHECK(testbed.nodes.at(0).name == "origin");
  CHECK(testbed.node("edge").cache == 64 * kMiB);
  CHECK(testbed.node("edge").neighbours ==
        std::vector<mesh::Neighbour>{{"origin", 2, 20ms, mesh::Duplex{{20ms}, {20ms}}}});
  CHECK(testbed.nodes[0].sites.at(0).announcement() == mesh::AdvertisedSite{"*", "127.0.0.1:8000"});
  CHECK(testbed.nodes[0].sites.at(1).name == "a.test");
  CHECK(testbed.nodes[0].sites.at(1).first_server().address == Address{"localhost", 80});
  CHECK(testbed.limits.header_size == 128 * kKiB);
  CHECK(with("heuristic", "#").heuristic == "threshold-push");
}

TEST_CASE("what is wrong with a testbed file is named, with its line") {
  const auto [old_text, new_text, message] = GENERATE(table<const char*, const char*, const char*>({
      {"heuristic", "heuristics", "t.toml:1: unknown key 'heuristics' in the file; the keys are heuristic,"},
      {"cache = \"64", "cahce = \"64", "t.toml:10: unknown key 'cahce' in edge"},
      {"cost", "weight", "t.toml:14: unknown key 'weight' in links"},
      {"64MiB", "64 megs", "t.toml:10: cache: '64 megs' is not a size"},
      {"\"64MiB\"", "-1", "t.toml:10: cache: '-1' is not a size"},
      {"\"edge\"]", "\"egde\"]", "t.toml:13: between: unknown node 'egde'; the nodes are origin, edge"},
      {"\"edge\"]", "\"origin\"]", "t.toml:13: between must name two different nodes"},
      {"[limits]", "[[links]]\nbetween = ['edge', 'origin']\n[limits]", "t.toml:17: there is already a link"},
      {"9002", "7000", "t.toml:9: 127.0.0.1:7000 is already in use at t.toml:3"},
      {"127.0.0.1:8080", "127.0.1:8080", "t.toml:11: http: '127.0.1:8080' is not an IP address"},
      {"127.0.0.1:7002", "0.0.0.0:7002", "t.toml:8: overlay: '0.0.0.0:7002' cannot be dialled"},
      {"http = ", "https = ", "t.toml:7: edge needs the key 'tls_certificate'"},
      {"cache = \"0\"", "tls_key = 'k.pem'", "t.toml:5: tls_key needs a node with an https address"},
      {"cache = \"0\"", "state = ''", "t.toml:5: state must be a path"},
      {"host = ", "authority = ", "t.toml:6: authority needs an https:// server"},
      {"admin = \"127.0.0.1:9002\"", "", "t.toml:7: edge needs the key 'admin'"},
      {"[limits]", "[nodes.lost]\noverlay = '127.0.0.1:1'\nadmin = '127.0.0.1:2'\n[limits]",
       "t.toml:16: node 'lost' is cut off"},
      {"sites", "#", "t.toml:2: no node has sites"},
      {"http://127.0.0.1:8000", "127.0.0.1:8000", "t.toml:6: *: '127.0.0.1:8000' is not a server"},
      {"\"A.test\"", "A.test", "t.toml:6: site 'a' needs a server; put a host with dots in quotes"},
      {"nodes.edge", "nodes.'e dge'", "t.toml:7: node name 'e dge' must be"},
      {"cost = 2", "cost = nan", "t.toml:14: cost must be from 0"},
      {"\"20ms\"", "20", "t.toml:15: delay: '20' is not a duration"},
      {"header_size", "headers", "t.toml:17: headers: unknown limit"},
      {"128KiB", "2MiB", "t.toml:17: header_size: '2MiB' is not from 1024 to 1048576"},
      {"cache = \"0\"", "eviction = 'best'", "t.toml:5: eviction: unknown eviction 'best'"},
      {"cache = \"0\"", "threads = 0", "t.toml:5: threads: '0' is not a whole number from 1"},
      {"cache = \"0\"", "cache = 64MiB", "t.toml:5: "},
      {"", "\xFF\xFE", "t.toml:1: the file is UTF-16"},
  }));
  CHECK_THROWS_WITH(with(old_text, new_text), Catch::StartsWith(message));
}

TEST_CASE("an https server gets its own name as Host, unless the site says otherwise") {
  const auto [url, port, host, name] = GENERATE(table<const char*, int, const char*, const char*>({
      {"https://Web.test", 443, "web.test", "web.test"},
      {"https://web.test:443/", 443, "web.test", "web.test"},
      {"https://web.test:80", 80, "web.test:80", "web.test"},
      {"https://[::1]:8443", 8443, "[::1]:8443", "::1"},
  }));
  const config::ServerConfig server = with("http://127.0.0.1:8000", url).nodes[0].sites.at(0).first_server();
  CHECK((server.address.port == port && server.host == host && server.tls_name == name));
  CHECK(with("http://localhost\", host = \"b.test", "https://a\", host = \"*")
            .nodes[0]
            .sites.at(1)
            .first_server()
            .host.empty());
}

TEST_CASE("hosts may each listen on the same wildcard or loopback address") {
  const auto two_edges = [](const std::string& second) {
    return config::parse_testbed(
        "links = [{ between = ['a', 'b'] }]\n"
        "[nodes.a]\noverlay = '192.0.2.1:1'\nadmin = '127.0.0.1:2'\nhttp = '0.0.0.0:80'\nsites = { '*' = "
        "'http://s' }\n"
        "[nodes.b]\noverlay = '" +
            second + ":3'\nadmin = '127.0.0.1:4'\nhttp = '0.0.0.0:80'\n",
        "t.toml");
  };
  CHECK(two_edges("192.0.2.2").node("b").urls() == std::vector<std::string>{"http://192.0.2.2:80"});
  CHECK_THROWS_WITH(two_edges("192.0.2.1"), "t.toml:10: 0.0.0.0:80 is already in use at t.toml:5");
}

TEST_CASE("only an overlay or admin address off loopback needs credentials") {
  CHECK_FALSE(config::find_credentials(with("127.0.0.1:8080", "0.0.0.0:8080")));
  const auto [old_text, new_text, message] = GENERATE(table<const char*, const char*, std::string>({
      {"127.0.0.1:7002", "192.0.2.1:7002",
       "t.toml:8: 192.0.2.1:7002 is not a loopback address, so the testbed needs credentials"},
      {"127.0.0.1:9002", "192.0.2.1:9002",
       "t.toml:9: 192.0.2.1:9002 is not a loopback address, so the testbed needs credentials"},
      {"heuristic", "credentials = 'absent/'#", "t.toml:1: there are no credentials in absent"},
  }));
  CHECK_THROWS_WITH(config::find_credentials(with(old_text, new_text)),
                    message + "; make them with `hopcache keys t.toml`");
}

TEST_CASE("a heuristic that is not there is named with the line that asks for it") {
  CHECK_THROWS_WITH(with("leave-copy-down", "best").read_heuristic(),
                    Catch::StartsWith("t.toml:1: unknown heuristic 'best'"));
  CHECK_THROWS_WITH(with("leave-copy-down", "my.lua").read_heuristic(),
                    "t.toml:1: my.lua: No such file or directory");
}
