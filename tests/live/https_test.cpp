// HTTPS on both sides of the overlay. The certificates come from the openssl command, and the client is curl.
#include <fcntl.h>
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "base/file.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

/// A certificate that is its own authority. Its kind of key is "RSA" or the name of a curve.
struct Pair {
  Scratch folder;
  std::string certificate = folder.path() / "site.pem";
  std::string key = folder.path() / "site.key";

  explicit Pair(const std::string& kind = "P-256", const std::string& name = "site.test") {
    REQUIRE(run({"openssl", "req", "-x509", "-newkey", kind == "RSA" ? "rsa" : "ec", "-pkeyopt",
                 kind == "RSA" ? "rsa_keygen_bits:2048" : "ec_paramgen_curve:" + kind, "-nodes", "-subj",
                 "/CN=" + name, "-addext", "subjectAltName=DNS:" + name, "-out", certificate, "-keyout", key})
                .status == 0);
  }
  Arguments flags() const { return {"--tls-certificate", certificate, "--tls-key", key}; }
};

Ran curl(const Address& at, const std::string& authority, const std::string& target,
         const Arguments& more = {}) {
  Arguments all{"curl",
                "-sS",
                "--noproxy",
                "*",
                "--cacert",
                authority,
                "--connect-to",
                "::" + at.text(),
                "https://site.test" + target};
  all.insert(all.end(), more.begin(), more.end());
  return run(all);
}

/// What `openssl s_client` prints when it has sent this text, with these options.
std::string talk_tls(const Address& at, const std::string& options, const std::string& text = "") {
  return run({"sh", "-c", R"(printf %s "$0" | openssl s_client -connect "$1" $2)", text, at.text(), options})
      .output;
}

}  // namespace

TEST_CASE("each client gets a certificate for its name whose key it accepts") {
  const Pair small("P-256", "www.site.test");
  const Pair large("P-384", "www.site.test");
  const Pair rsa("RSA", "www.site.test");
  const Pair shop("P-256", "shop.site.test");
  const Pair wildcard("RSA", "*.site.test");
  Arguments flags;
  for (const Pair* pair : {&small, &wildcard, &shop, &large, &rsa})
    std::ranges::copy(pair->flags(), std::back_inserter(flags));
  Origin origin(response(""));
  const Cluster cluster(origin.url(), {.links = "", .lone_arguments = flags});
  for (const auto& [options, expected] : std::vector<std::pair<std::string, const Pair*>>{
           {"-servername www.site.test", &small},
           {"-servername www.site.test -tls1_2", &small},
           {"-servername www.site.test -groups X25519", &small},
           {"-servername www.site.test -sigalgs rsa_pss_rsae_sha256", &rsa},
           {"-servername www.site.test -sigalgs ecdsa_secp384r1_sha384", &large},
           {"-servername www.site.test -tls1_2 -cipher ECDHE-RSA-AES128-GCM-SHA256", &rsa},
           {"-servername www.site.test -tls1_2 -sigalgs RSA+SHA256", &rsa},
           {"-servername www.site.test -tls1_2 -groups P-384", &large},
           {"-servername shop.site.test", &shop},
           {"-servername shop.site.test -sigalgs rsa_pss_rsae_sha256", &wildcard},
           {"-servername other.test", &small},
           {"-noservername -sigalgs rsa_pss_rsae_sha256", &rsa}}) {
    CAPTURE(options);
    CHECK(talk_tls(cluster.edge(), options).find(read_file(expected->certificate, kMiB)) !=
          std::string::npos);
  }
}

TEST_CASE("a client that has chosen HTTP/2 and sends no preface gets no answer in HTTP/1.1") {
  const Pair pair;
  Origin origin(response(""));
  const Cluster cluster(origin.url(), {.links = "", .lone_arguments = pair.flags()});
  // A GOAWAY frame for stream 0, with PROTOCOL_ERROR (RFC 9113, sections 3.4 and 6.8).
  CHECK_THAT(to_hex(talk_tls(cluster.edge(), "-quiet -alpn h2", "NO PREFACE\r\n\r\n")),
             Catch::EndsWith("0000080700000000000000000000000001"));
}

TEST_CASE("large bodies go both ways over HTTPS, in TLS 1.2 and 1.3") {
  const Pair pair;
  Origin origin([](Peer& peer, Message& asked, int) {
    peer.read_body(asked);
    peer.send("HTTP/1.1 200 OK\r\n\r\n" + asked.body);
    peer.end_output();
  });
  const Cluster cluster(origin.url(), {.links = "", .threads = 2, .lone_arguments = pair.flags()});
  const std::string body = pattern(6 * kMiB + 5);
  const std::string upload = "@" + cluster.scratch().write("body", body);
  for (const Arguments& how :
       {Arguments{"--tlsv1.3"}, Arguments{"--tls-max", "1.2"}, Arguments{"--http1.0"}}) {
    Arguments more{"--data-binary", upload};
    more.insert(more.end(), how.begin(), how.end());
    const Ran ran = curl(cluster.edge(), pair.certificate, "/echo", more);
    CHECK((ran.errors.empty() && ran.output == body));
  }
  CHECK(origin.seen(1).field("X-Forwarded-Proto") == "https");
  CHECK(get(cluster.edge(), "/plain").head.empty());
}

TEST_CASE("SIGHUP takes a new certificate, and keeps the old one if the new pair is bad") {
  const Pair first;
  const Pair second;
  const Pair live;
  const auto install = [](const std::string& from, const std::string& to) {
    fs::copy_file(from, to, fs::copy_options::overwrite_existing);
  };
  install(first.certificate, live.certificate);
  install(first.key, live.key);
  Origin origin(response(""));
  Cluster cluster(origin.url(), {.links = "", .lone_arguments = live.flags()});

  install(second.certificate, live.certificate);
  cluster.process().child().signal(SIGHUP);
  REQUIRE(says(cluster.process(),
               "it is not the key of " + live.certificate + "; the old certificate and key stay"));
  CHECK(curl(cluster.edge(), first.certificate, "/").output == "page");

  install(second.key, live.key);
  cluster.process().child().signal(SIGHUP);
  REQUIRE(says(cluster.process(), "read again"));
  CHECK(curl(cluster.edge(), second.certificate, "/").output == "page");
  CHECK(curl(cluster.edge(), first.certificate, "/").status == 60);
}

TEST_CASE("http and https never get each other's answers, and one invalidation reaches both") {
  const Pair pair;
  Origin origin([](Peer& peer, Message& asked, int) {
    const std::string scheme = asked.field("X-Forwarded-Proto");
    const bool redirects = scheme == "http" && asked.head.starts_with("GET /secure");
    peer.send(redirects
                  ? response(kFresh + "Location: https://site.test/secure\r\n", "", "301 Moved Permanently")
                  : response(kFresh, scheme));
  });
  const Address https = free_address();
  const Cluster cluster(origin.url(),
                        {.edge_lines = fmt::format("https = '{}'\ntls_certificate = '{}'\ntls_key = '{}'\n",
                                                   https.text(), pair.certificate, pair.key)});
  for (int round = 0; round < 2; ++round) {
    CHECK(get(cluster.edge(), "/secure").status() == 301);
    CHECK(curl(https, pair.certificate, "/secure").output == "https");
    CHECK(curl(https, pair.certificate, "/both", {"-H", "X-Forwarded-Proto: http"}).output == "https");
    CHECK(get(cluster.edge(), "/both", "X-Forwarded-Proto: https\r\n").body == "http");
  }
  CHECK(cluster.command({"get", "https://site.test:443/both", "--via", "edge"}).output == "https");
  CHECK(origin.requests() == 4);
  get(cluster.edge(), "/both", "", "DELETE");
  CHECK_THAT(curl(https, pair.certificate, "/both", {"-i"}).output, Contains("fwd=miss"));
}

TEST_CASE("an https server is verified, and is asked by its own name") {
  const Pair pair;
  const Pair another;
  const std::string body = pattern(2 * kMiB);
  Origin origin([&](Peer& peer, Message& asked, int) {
    peer.send(asked.head.starts_with("GET /old")
                  ? response("Location: https://" + asked.field("Host") + "/new\r\n", "", "302 Found")
                  : response("", body));
  });
  const Cluster server(origin.url(), {.links = "", .lone_arguments = pair.flags()});
  const Cluster plain(origin.url(), {.links = "", .limits = {{"header_timeout", "100ms"}}});
  const std::string url = "https://" + server.edge().text();
  const Cluster cluster(
      {},
      {.links = "origin-edge",
       .sites = fmt::format("'site.test' = {{ server = '{0}', authority = '{1}', tls_name = 'site.test' }}, "
                            "name = {{ server = '{0}', authority = '{1}', tls_name = 'other.test' }}, "
                            "address = {{ server = '{0}', authority = '{1}' }}, "
                            "authority = {{ server = '{0}', authority = '{2}', tls_name = 'site.test' }}, "
                            "system = {{ server = '{0}', tls_name = 'site.test' }}, "
                            "plain = 'https://{3}'",
                            url, pair.certificate, another.certificate, plain.edge().text())});
  for (int i = 0; i < 2; ++i) CHECK((get(cluster.edge(), "/x").body == body));
  CHECK(origin.seen(1).field("Host") == server.edge().text());
  CHECK(get(cluster.edge(), "/old").field("Location") == "http://site.test/new");
  for (const auto& [site, why] :
       std::map<std::string, std::string>{{"name", "hostname mismatch"},
                                          {"address", "IP address mismatch"},
                                          {"authority", "its certificate is refused"},
                                          {"system", "self-signed certificate"},
                                          {"plain", "it does not speak TLS"}}) {
    Peer client(cluster.edge());
    client.send("GET / HTTP/1.1\r\nHost: " + site + "\r\n\r\n");
    const Message answer = client.read();
    CHECK(answer.status() == 502);
    CHECK_THAT(answer.body, Contains(why));
  }
  CHECK(origin.requests() == 3);
}

TEST_CASE("a server is told the name that is asked for") {
  io::Loop loop;
  std::list<Peer> callers;
  const io::Listener server(loop, free_address(),
                            [&](io::Accepted accepted) { callers.emplace_back(std::move(accepted.socket)); });
  const Cluster cluster(
      {}, {.links = "origin-edge",
           .sites = "'*' = { server = 'https://" + server.address().text() + "', tls_name = 'shop.test' }"});
  Peer client(cluster.edge());
  client.send(request("/"));
  REQUIRE(loop.run_until([&] { return !callers.empty(); }, 1min));
  Peer& caller = callers.front();
  REQUIRE(fcntl(caller.descriptor(), F_SETFL, 0) == 0);
  const std::string header = caller.read_bytes(5);
  const std::string hello = caller.read_bytes(static_cast<unsigned char>(header.at(3)) * 256U +
                                              static_cast<unsigned char>(header.at(4)));
  // The extension server_name, as RFC 6066, section 3, lays it out.
  CHECK_THAT(to_hex(hello), Contains("0000000e000c000009" + to_hex("shop.test")));
}
