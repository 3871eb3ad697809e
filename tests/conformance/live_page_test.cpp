// The live page in Chromium, and the metrics under promtool.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <csignal>
#include <regex>

#include "overlay/credentials/token.hpp"
#include "overlay/mesh/frame.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

const std::string kFreshPage = response("Cache-Control: max-age=600\r\n");

/// Markup, and what would end a quoted label.
const std::string kName = R"(<img/src=x/onerror=alert(1)>"\)";
const std::string kFault = "</li><script>alert(2)</script>";
const std::string kFaultyHeuristic = "return { name = [[" + kName + "]], parameters = { p = '<b>' }, " +
                                     "on_request = function() error([[" + kFault + "]]) end }";

std::string page_of(const Cluster& cluster, const std::string& node) {
  return "http://" + cluster.admin(node).text() + "/";
}

std::string with_token(const std::string& page) { return page + "#token=" + credentials::read_token(); }

void submit(const Browser::Tab& tab, const std::string& field, const std::string& text) {
  tab.evaluate(fmt::format(
      "(e => {{ e.value = '{}'; e.form.requestSubmit(); }})(document.getElementById('{}'))", text, field));
}

/// The tooltips of the topology drawing.
std::string drawn(const Browser::Tab& tab) {
  return tab.evaluate("[...document.querySelectorAll('#topology title')].map(e => e.textContent).join('|')");
}

}  // namespace

TEST_CASE("the live page follows an overlay's traffic, copies, heuristic and losses") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url(),
                        {.heuristic = "leave-copy-down", .limits = {{"reroute_timeout", "100ms"}}});
  for (const char* path : {"/both", "/both", "/both", "/both", "/one"}) get(cluster.edge(), path);
  Browser browser;
  const auto tab = browser.open(with_token(page_of(cluster, "edge")));

  tab.await_text("#figures", "3 of 3\n2 of 2 links up");
  CHECK(tab.evaluate("location.href") == page_of(cluster, "edge"));
  CHECK_THAT(tab.text("#figures"), Contains("leave-copy-down") && Contains("Copies held\n3\n"));
  // The server answered the first request for /both, the core the second, and the edge the other two.
  tab.await_text("#pages", "/both\t3\t4 B\t2\tcore, edge\n");
  CHECK_THAT(tab.text("#pages"), Catch::EndsWith("/one\t0\t4 B\t1\tcore"));
  CHECK_THAT(drawn(tab), Contains("core – edge: 0 B/s") && Contains("origin (origin)") &&
                             Contains("core (cache)\nrequests: 0/s\nhits: 0/s\ncopies: 2"));

  tab.evaluate("document.querySelector('#pages a').click()");
  tab.await_text("#holders", "/both is held by core, edge.");
  submit(tab, "url", "http://site.test/absent");
  tab.await_text("#holders", "/absent is held by no node");

  int asked = 0;
  const auto shows_under_traffic = [&](const std::string& share, const auto& path) {
    return eventually([&] {
      get(cluster.edge(), path());
      return tab.text("#figures").find("Origin's share\n" + share + "\n") != std::string::npos;
    });
  };
  CHECK(shows_under_traffic("100%", [&] { return fmt::format("/new/{}", ++asked); }));
  CHECK(eventually([&] {
    get(cluster.edge(), fmt::format("/new/{}", ++asked));
    return std::regex_search(tab.text("#links"), std::regex("\norigin\tcore\t[1-9]"));
  }));
  REQUIRE(cluster.command({"load", "leave-copy-everywhere"}).status == 0);
  CHECK(shows_under_traffic("0%", [] { return "/both"; }));
  tab.await_text("#figures", "leave-copy-everywhere");
  CHECK_THAT(tab.evaluate("document.getElementById('timeline').innerHTML"),
             Contains("<polyline") && Contains("leave-copy-down") && Contains("leave-copy-everywhere"));

  tab.set_width(360);
  CHECK(tab.evaluate("document.documentElement.scrollWidth <= innerWidth") == "true");
  CHECK(browser.complaints().empty());

  const auto kill_node = [&](const char* name) {
    kill(static_cast<pid_t>(cluster.status(name).pid), SIGKILL);
  };
  kill_node("origin");
  tab.await_text("#troubles", "No route from edge to origin.");
  CHECK_THAT(tab.text("#figures"), Contains("2 of 3\n1 of 2 links up"));
  CHECK_THAT(drawn(tab), Contains("core – origin: down") && Contains("origin (origin)\nout of reach"));
  CHECK(eventually([&] {
    get(cluster.edge(), "/lost");
    return tab.text("#troubles").find("Requests are failing at ") != std::string::npos;
  }));
  kill_node("edge");
  tab.await_text("#state", "No news from edge");
}

TEST_CASE("the live page asks for the token, and keeps it over a reload") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url(), {.links = ""});
  Browser browser;
  const auto tab = browser.open(page_of(cluster, "hopcache"));
  tab.await_text("#gate", "wants its token");
  CHECK(cluster.total("admin_refused") == 0);

  submit(tab, "token", "hopcache1-wrong");
  tab.await_text("#state", "refused the token");
  CHECK(tab.text("main").empty());
  submit(tab, "token", credentials::read_token());
  tab.await_text("#figures", "1 of 1");
  tab.go_to(page_of(cluster, "hopcache") + "?again");
  tab.await_text("#figures", "1 of 1");
  CHECK(cluster.total("admin_refused") == 1);
}

TEST_CASE("URLs, names and fault messages stay text on the live page") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url(), {.links = "origin-__proto__ __proto__-edge"});
  const std::string path = "/\"><svg/onload=alert(3)>&amp;%41+\xc3\xa9";
  REQUIRE(get(cluster.edge(), path + "\xff").status() == 200);
  REQUIRE(cluster.command({"load", cluster.scratch().write("faulty.lua", kFaultyHeuristic)}).status == 0);
  get(cluster.edge(), "/fault");

  Browser browser;
  const auto tab = browser.open(with_token(page_of(cluster, "origin")));
  tab.await_text("#figures", "3 of 3");
  tab.await_text("#troubles", kName + " has had 3 faults on __proto__, edge, origin.");
  CHECK_THAT(tab.text("#troubles"), Contains(kFault));
  CHECK_THAT(tab.text("#figures"), Contains(kName));
  CHECK_THAT(drawn(tab), Contains("__proto__ – edge: 0 B/s"));
  tab.evaluate("document.querySelector('#pages a').click()");
  tab.await_text("#holders", path + "\\xff is held by __proto__, edge.");
  submit(tab, "url", "/<i>sought</i>");
  tab.await_text("#holders", "/<i>sought</i> is held by no node");

  CHECK(tab.evaluate("document.querySelectorAll('main :is(img, script, b, i, [onload])').length") == "0");
  CHECK(tab.evaluate("[...document.links].every(a => a.getAttribute('href').startsWith('#'))") == "true");
  CHECK(browser.complaints().empty());
  // Were a string ever given to the parser, the page's policy would refuse it.
  CHECK_THROWS_WITH(tab.evaluate("document.body.innerHTML = '<b>'"), Contains("TrustedHTML"));
}

TEST_CASE("another site in the same browser can neither read the live page nor command its node") {
  Origin origin(response("Content-Type: text/html\r\n", "<!doctype html><body>another site"));
  const Cluster cluster(origin.url(), {.links = ""});
  const std::string page = page_of(cluster, "hopcache");
  Browser browser;
  const auto watching = browser.open(with_token(page));
  watching.await_text("#figures", "1 of 1");

  // It comes through the node's own edge, so only the port tells the two apart.
  const auto other = browser.open("http://" + cluster.edge().text() + "/");
  other.await_text("body", "another site");
  const auto attempt = [&](const std::string& url, const std::string& options) {
    return other.evaluate(fmt::format(
        "fetch('{}', {{credentials: 'include', {}}}).then(r => r.type, () => 'failed')", url, options));
  };
  REQUIRE(attempt("/", "") == "basic");

  const std::string token = "headers: {Authorization: 'Bearer " + credentials::read_token() + "'}";
  for (const char* route : {"", "overlay", "status", "metrics"}) {
    CHECK(attempt(page + route, "") == "failed");
    CHECK(attempt(page + route, token) == "failed");
  }

  // Even with the token, and a body that the node would act on, the browser sends no header for it.
  ee::Deployment next = cluster.status("hopcache").deployment;
  const std::uint64_t version = next.version++;
  const std::string frame = mesh::encode(ee::Envelope{next}).head;
  const std::string body =
      ", body: new Uint8Array('" + to_hex(frame) + "'.match(/../g).map(x => parseInt(x, 16)))";
  CHECK(attempt(page + "deployment", "method: 'PUT', " + token + body) == "failed");
  const std::uint64_t refused = cluster.total("admin_refused");
  attempt(page + "programs", "method: 'POST', mode: 'no-cors', " + token + body);
  CHECK(cluster.total("admin_refused") == refused + 1);
  CHECK(cluster.status("hopcache").deployment.version == version);
  // The same request is obeyed when it comes from the node's own origin.
  CHECK(watching.evaluate("fetch('/deployment', {method: 'PUT', " + token + body +
                          "}).then(r => r.status)") == "200");
  CHECK(cluster.status("hopcache").deployment.version == version + 1);

  const auto embed = [&](const std::string& tag, const std::string& url) {
    return other.evaluate(
        fmt::format("new Promise(done => document.body.append(Object.assign(document.createElement('{}'), "
                    "{{src: '{}', onload: () => done('loaded'), onerror: () => done('failed')}})))",
                    tag, url));
  };
  CHECK(embed("script", page + "live.js") == "failed");
  embed("iframe", page);
  CHECK(eventually([&] {
    other.evaluate("0");
    return browser.complaints().find("frame-ancestors 'none'") != std::string::npos;
  }));
  // A window that it opens on the page is cut off from it.
  other.evaluate("void (opened = open('" + page + "'))");
  CHECK(eventually([&] { return other.evaluate("opened.closed") == "true"; }));
  CHECK(other.evaluate("sessionStorage.length + localStorage.length + document.cookie.length") == "0");
}

TEST_CASE("promtool accepts the metrics, whatever a heuristic is called") {
  Origin origin(kFreshPage);
  const Cluster cluster(origin.url());
  get(cluster.edge(), "/page");
  const std::string faulty = cluster.scratch().write("faulty.lua", kFaultyHeuristic);
  REQUIRE(cluster.command({"load", faulty, "--site", "*"}).status == 0);
  get(cluster.edge(), "/fault");

  const auto check = [&](const std::string& metrics) {
    const std::string file = cluster.scratch().write("metrics", metrics);
    return run(
        {"sh", "-c", R"("$0" check metrics <"$1")", std::string(SOURCE_DIR) + "/scripts/promtool", file});
  };
  const std::string metrics =
      get(cluster.admin("core"), "/metrics", "Authorization: Bearer " + credentials::read_token() + "\r\n")
          .body;
  CHECK_THAT(metrics, Contains(R"-(heuristic="<img/src=x/onerror=alert(1)>\"\\")-"));
  const Ran checked = check(metrics);
  INFO(checked.output << checked.errors);
  CHECK(checked.status == 0);
  CHECK_THAT(check(metrics + "# TYPE wrong counter\nwrong 1\n").errors, Contains("_total"));
}
