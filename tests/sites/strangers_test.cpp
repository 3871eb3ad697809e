// What an edge believes of a client that is no trusted proxy, and what it tells one.
#include "tests/sites/site.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

const std::string kFromOutside = "PROXY TCP4 203.0.113.9 10.0.0.1 1 2\r\n";

Layout behind_balancer(bool requires_header = false) {
  Layout layout = either_layout();
  layout.edge_lines = "trusted_proxies = ['127.0.0.0/8', '10.0.0.0/8']\n";
  layout.lone_arguments = {"--trusted-proxy", "127.0.0.0/8", "--trusted-proxy", "10.0.0.0/8"};
  if (requires_header) {
    layout.edge_lines += "require_proxy_header = true\n";
    layout.lone_arguments.emplace_back("--require-proxy-header");
  }
  return layout;
}

Message ask_with_header(const Cluster& cluster, const std::string& header, const std::string& lines = "") {
  Peer peer(cluster.edge());
  peer.send(header + request("/", lines));
  return peer.read();
}

}  // namespace

TEST_CASE("forwarded fields count only from a trusted sender, whom a PROXY header may name", "[http1]") {
  Origin origin(echo("Cache-Control: no-store\r\n"));
  const Cluster cluster(origin.url(), behind_balancer());
  const std::string claims =
      "X-Forwarded-Proto: https\r\nX-Forwarded-Host: claimed\r\nx_forwarded_ssl: claimed\r\n"
      "Forwarded: host=claimed\r\nX-Real-IP: claimed\r\n";
  CHECK_THAT(ask_with_header(cluster, kFromOutside, claims).body,
             Contains("X-Forwarded-Proto: http\r\n") && Contains("X-Forwarded-For: 203.0.113.9\r\n") &&
                 !Contains("claimed"));
  CHECK_THAT(ask_with_header(cluster, "PROXY TCP4 10.0.0.7 10.0.0.1 1 2\r\n", claims).body,
             Contains("X-Forwarded-Proto: https\r\n") && Contains("X-Forwarded-Host: claimed"));
}

TEST_CASE("a client cannot pick another's variant by imitating the fields that the edge writes", "[http1]") {
  Origin origin(echo(kFresh + "Vary: X-Forwarded-For\r\n"));
  const Cluster cluster(origin.url(), behind_balancer());
  ask_with_header(cluster, "PROXY TCP4 198.51.100.1 10.0.0.1 1 2\r\n");
  CHECK_THAT(ask_with_header(cluster, kFromOutside, "X-Forwarded-For: 198.51.100.1\r\n").body,
             Contains("203.0.113.9"));
  CHECK(ask_with_header(cluster, "PROXY TCP4 198.51.100.1 10.0.0.1 1 2\r\n").was_hit());
}

TEST_CASE("a setting makes the PROXY header a must", "[http1]") {
  Origin origin(response(kFresh));
  const Cluster cluster(origin.url(), behind_balancer(true));
  CHECK(ask_with_header(cluster, kFromOutside).status() == 200);
  CHECK(ask_with_header(cluster, "").head.empty());
  CHECK(cluster.total("client_errors") == 1);
  CHECK_THAT(
      run_hopcache({"node", "--listen", "127.0.0.1:1", "--origin", origin.url(), "--require-proxy-header"})
          .errors,
      Contains("needs --trusted-proxy"));
}

TEST_CASE("only a client on the same machine is told the address of a server that is down") {
  const std::string server = free_address().text();
  const bool has_balancer = GENERATE(false, true);
  Cluster cluster("http://" + server, has_balancer ? behind_balancer() : either_layout());
  CHECK_THAT(get(cluster.edge(), "/").body, Contains(server));
  std::vector<Message> told;
  for (const char* lines : {"X-Forwarded-For: 203.0.113.9\r\n", "Forwarded: for=203.0.113.9\r\n"})
    told.push_back(get(cluster.edge(), "/", lines));
  if (has_balancer) told.push_back(ask_with_header(cluster, kFromOutside));
  for (const Message& answer : told) {
    CHECK(answer.status() == 502);
    CHECK(answer.body == "hopcache: the site's server cannot be reached\n");
  }
  CHECK(says(cluster.process(), server + " cannot be reached"));
  if (cluster.file().empty()) return;
  const Ran explained = cluster.command({"explain", "http://site.test/"});
  CHECK_THAT(explained.output + explained.errors, Contains(server));
}
