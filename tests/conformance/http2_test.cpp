// curl, nghttp and Chromium, over HTTP/2 and TLS, through three nodes to nginx.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "overlay/credentials/token.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/http2_client.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

/// Two sites of this project's own pages, with their certificates laid out as certbot has them.
struct TwoSites {
  TwoSites() {
    issue("docs.test", 90);
    issue("*.shop.test", 30);
    for (const char* site : {"docs.test", "www.shop.test"}) {
      fs::copy(SOURCE_DIR "/docs", root / site, fs::copy_options::recursive);
      std::string page = fmt::format("<!doctype html><title>{}</title>", site);
      for (const auto& plot : fs::directory_iterator(root / site / "plots"))
        page += fmt::format("<img src='plots/{}'>", plot.path().filename().string());
      scratch.write(std::string(site) + "/index.html", page);
    }
    nginx.emplace(Arguments{"/usr/sbin/nginx", "-p", root, "-e", "stderr", "-c",
                            scratch.write("nginx.conf", fmt::format(R"(
      daemon off; master_process off; pid nginx.pid; events {{}}
      http {{ client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t; access_log off;
        types {{ text/html html; text/markdown md; image/png png; image/svg+xml svg; }}
        server {{ listen {}; root $host; expires 1h; dav_methods PUT; client_max_body_size 0;
          location /socket {{ proxy_pass {}; proxy_http_version 1.1; proxy_set_header Upgrade websocket; proxy_set_header Connection upgrade; }} }} }})",
                                                                    server.text(), sockets.url()))});
    cluster.emplace(
        "", Layout{.sites = fmt::format("'*' = {{ server = 'http://{}', compress = true }}", server.text()),
                   .edge_lines =
                       fmt::format("https = '{0}'\ntls_certificate = ['{1}/docs.test/fullchain.pem', "
                                   "'{1}/*.shop.test/fullchain.pem']\n"
                                   "tls_key = ['{1}/docs.test/privkey.pem', '{1}/*.shop.test/privkey.pem']\n",
                                   secure.text(), (root / "live").string())});
    REQUIRE(eventually([&] { return curl("docs.test", "/").status == 0; }));
  }

  void issue(const std::string& name, int days) {
    const fs::path archive = root / "archive" / fmt::format("{}-{}", name, days);
    fs::create_directories(archive);
    fs::create_directories(root / "live" / name);
    must({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
          "-days", std::to_string(days), "-subj", "/CN=" + name, "-addext", "subjectAltName=DNS:" + name,
          "-out", archive / "fullchain.pem", "-keyout", archive / "privkey.pem"});
    for (const char* file : {"fullchain.pem", "privkey.pem"}) {
      fs::remove(root / "live" / name / file);
      fs::create_symlink(archive / file, root / "live" / name / file);
    }
  }

  /// It trusts only the certificate that the host should get.
  Ran curl(const std::string& host, const std::string& target, const Arguments& more = {}) const {
    Arguments all{"curl",
                  "-sSf",
                  "--noproxy",
                  "*",
                  "--compressed",
                  "--cacert",
                  root / "live" / (host == "docs.test" ? host : "*.shop.test") / "fullchain.pem",
                  "--connect-to",
                  "::" + secure.text(),
                  "-w",
                  "%{stderr}%{http_version}",
                  "https://" + host + target};
    all.insert(all.end(), more.begin(), more.end());
    return run(all);
  }

  static void greet(Peer& peer, Message& asked, int /*number*/) {
    const std::string accept =
        run({"sh", "-c", R"(printf %s "$0" | openssl sha1 -binary | openssl base64 -A)",
             asked.field("Sec-WebSocket-Key") + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"})
            .output;
    peer.send(
        "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: "
        "Upgrade\r\nSec-WebSocket-Accept: " +
        accept + "\r\n\r\n\x81\x02hi");
    peer.has_closed();
  }

  Scratch scratch;
  fs::path root = scratch.path();
  Address server = free_address();
  Address secure = free_address();
  Origin sockets{greet};
  std::optional<Process> nginx;
  std::optional<Cluster> cluster;
};

}  // namespace

TEST_CASE_METHOD(TwoSites,
                 "curl, nghttp and Chromium load two sites on one port over HTTP/2, byte for byte") {
  Browser browser(secure.host, "*.test");
  for (const std::string host : {"docs.test", "www.shop.test"}) {
    const Browser::Tab tab = browser.open(fmt::format("https://{}:{}/", host, secure.port));
    CHECK(tab.evaluate("document.title") == host);
    CHECK(tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)") == "true");
    CHECK(tab.evaluate("[...new Set(performance.getEntries().map(entry => "
                       "entry.nextHopProtocol).filter(Boolean))].join()") == "h2");
    CHECK(tab.evaluate("new Promise(done => new WebSocket(`wss://${location.host}/socket`).onmessage = event "
                       "=> done(event.data))") == "hi");
    for (const auto& file : fs::recursive_directory_iterator(root / host)) {
      if (!file.is_regular_file()) continue;
      const std::string target = "/" + file.path().lexically_relative(root / host).string();
      const std::string content = read_file(file, 16 * kMiB);
      INFO(host << target);
      const Ran by_curl = curl(host, target);
      CHECK((by_curl.output == content && by_curl.errors == "2"));
      CHECK((run({"nghttp", "-H", ":authority: " + host, "https://" + secure.text() + target}).output ==
             content));
      CHECK(tab.evaluate(
                "fetch('" + target +
                "').then(r => r.arrayBuffer()).then(b => crypto.subtle.digest('SHA-256', b))"
                ".then(d => [...new Uint8Array(d)].map(b => b.toString(16).padStart(2, '0')).join(''))") ==
            to_hex(view(sha256(content))));
    }
  }
  CHECK(cluster->total("http2_errors") == 0);
}

TEST_CASE_METHOD(TwoSites, "a renewed certificate is taken by a reload, and its expiry is a metric") {
  const auto days_left = [&] {
    return (cluster->status("edge").certificates.at(1).seconds_left + 43200) / 86400;
  };
  CHECK(days_left() == 30);
  issue("*.shop.test", 60);
  CHECK(curl("www.shop.test", "/").status == 60);
  REQUIRE(cluster->command({"reload"}).status == 0);
  CHECK(curl("www.shop.test", "/").status == 0);
  CHECK(curl("a.b.shop.test", "/").status == 60);
  CHECK(days_left() == 60);
  CHECK_THAT(get(cluster->admin("edge"), "/metrics",
                 "Authorization: Bearer " + credentials::read_or_create_token() + "\r\n")
                 .body,
             Contains("fullchain.pem\",name=\"*.shop.test\"} 51"));
}

TEST_CASE_METHOD(TwoSites, "a gibibyte down and 100 MB up go beside a stalled stream, in little memory") {
  fs::create_directory(root / "site.test");
  fs::resize_file(scratch.write("site.test/large", ""), 1024 * kMiB);
  const std::string upload = pattern(100'000'000);
  Http2Client client(cluster->edge(), 1000);
  const std::uint32_t stalled = client.open(Http2Client::fields_of("/large?stalled"));
  client.upload(client.open(Http2Client::fields_of("/upload", "", "PUT"), false), upload);
  CHECK(client.finish(client.last).message.status() == 201);
  CHECK((read_file(root / "site.test/upload", 128 * kMiB) == upload));

  Http2Client::Stream& download = client.streams[client.open(Http2Client::fields_of("/large"))];
  for (const std::uint32_t id : {0U, client.last})
    client.send(Http2Client::frame(Http2Client::window_update, 0, id,
                                   Http2Client::number(id == 0 ? kMiB : 1024 * kMiB)));
  ByteCount received = 0;
  while (!download.message.whole && !download.reset && client.read_frame())
    received += std::exchange(download.message.body, {}).size();
  CHECK(received == 1024 * kMiB);
  CHECK(client.streams[stalled].message.body.size() == 1000);

  // With padding, which uses up a window and no credit.
  const std::string padded = scratch.write("padded", upload.substr(0, 50'000'000));
  must({"nghttp", "-b", "255", "-H", ":method: PUT", "-H", ":authority: site.test", "-d", padded,
        "https://" + secure.text() + "/padded"});
  CHECK(fs::file_size(root / "site.test/padded") == 50'000'000);
  for (const status::Status& node : cluster->status()) {
    const std::string facts = read_file(fmt::format("/proc/{}/status", node.pid), kMiB);
    const unsigned long peak = std::stoul(facts.substr(facts.find("VmHWM:") + 6));
    WARN(node.name << " has taken " << peak / 1024 << " MiB");
    CHECK(peak < 128 * kKiB);
  }
}
