#include "lab/report/report.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "io/child.hpp"
#include "tests/support/scratch.hpp"

namespace hc::lab {
namespace {

using Catch::Contains;

/// Two heuristics at two points. The optimum is proven at the first, and not at the second.
constexpr std::string_view kResults =
    R"({"format": 1, "title": "Two rates", "seeds": [1, 2], "sweep": ["rate"],
  "topology": {"nodes": [{"name": "o", "role": "origin"}, {"name": "k", "role": "cache"},
                         {"name": "c", "role": "client"}],
               "links": [{"a": "o", "b": "k"}, {"a": "k", "b": "c"}]},
  "results": [
    {"label": "none", "point": {"rate": "5/min"}, "cost": 250, "hit_ratio": 0, "ci95": {"cost": 7},
     "optimum": {"cost": 100, "bound": 100, "method": "tree"}},
    {"label": "push", "point": {"rate": "5/min"}, "cost": 120, "hit_ratio": 0.625, "probes_sent": 1234,
     "nodes": [{"name": "k", "requests": 8, "hits": 5, "objects": 3, "bytes": 3000}],
     "links": [{"a": "k", "b": "o", "bytes": 3000}, {"a": "k", "b": "c", "bytes": 8000}],
     "timeline": [{"time_s": 1, "hit_ratio": 0.5}, {"time_s": 2, "hit_ratio": 0.75}]},
    {"label": "none", "point": {"rate": "10/min"}, "cost": 500, "hit_ratio": 0,
     "optimum": {"cost": 200, "bound": 160, "method": "integer-programme"}},
    {"label": "push", "point": {"rate": "10/min"}, "cost": 240, "hit_ratio": 0.7}]})";

std::size_t count(std::string_view text, std::string_view part) {
  std::size_t found = 0;
  for (auto at = text.find(part); at != std::string_view::npos; at = text.find(part, at + 1)) ++found;
  return found;
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// The report's body once Chromium has run its scripts, as far as the footer.
std::string rendered(std::string_view json, const std::string& fragment = "") {
  const test::Scratch scratch;
  std::vector<std::string> command{"chromium",
                                   "--headless",
                                   "--disable-gpu",
                                   "--disable-quic",
                                   "--no-first-run",
                                   "--disable-background-networking",
                                   "--disable-component-update",
                                   "--disable-sync",
                                   "--user-data-dir=" + (scratch.path() / "profile").string(),
                                   "--dump-dom",
                                   "file://" + scratch.write("report.html", html_report(json)) + fragment};
  if (geteuid() == 0) command.emplace_back("--no-sandbox");
  const auto dom_file = scratch.write("dom", "");
  const auto log_file = scratch.write("log", "");
  const int output = open(dom_file.c_str(), O_WRONLY | O_CLOEXEC);
  const int errors = open(log_file.c_str(), O_WRONLY | O_CLOEXEC);
  const auto status = io::Child(command, output, errors).wait(std::chrono::minutes(2));
  close(output);
  close(errors);
  INFO(read_file(log_file, 1 << 24));
  REQUIRE(status == 0);
  const auto dom = read_file(dom_file, 1 << 24);
  const auto body = dom.find("<body");
  REQUIRE(body != std::string::npos);
  return dom.substr(body, dom.find("<footer>") - body);
}

TEST_CASE("a report carries its charting library and licence, and refers to no other file", "[report]") {
  const auto html = html_report(kResults);
  CHECK(count(html, kResults) == 1);
  CHECK(count(html, "Chart.js v") == 1);
  CHECK(count(html, "Permission is hereby granted") == 1);
  CHECK(count(html, "default-src 'none'") == 1);
  CHECK(count(html, " src=") + count(html, " href=") + count(html, "@import") == 0);
}

TEST_CASE("a report shows every chart, and sets each cost against the optimum", "[report][browser]") {
  const auto page = rendered(kResults, "#heuristic=push");
  CHECK_THAT(page, Contains("<h1>Two rates</h1>"));
  CHECK(count(page, "<canvas") == 3);
  CHECK_THAT(page, Contains("<td>250<small> ± 7</small></td><td>+150%</td><td>0%</td>"));
  CHECK_THAT(page, Contains("<td>120</td><td>+20%</td><td>62.5%</td><td>1,234</td>"));
  CHECK_THAT(page, Contains("proven by the tree programme"));
  // 240 is 20% over the best placement of 200, and 50% over the bound of 160.
  CHECK_THAT(page, Contains("<td>240</td><td>+20% to +50%</td>"));
  CHECK_THAT(page, Contains("not proven: bound 160, gap 20%"));
  CHECK_THAT(page, Contains(R"(<option value="probes_sent">Probes sent</option>)"));
  CHECK_THAT(page, Contains("<title>o – k: 3 kB</title>"));
  CHECK_THAT(page, Contains("<title>k (cache)\nrequests: 8\nhits: 5\ncopies: 3 (3 kB)</title>"));
}

TEST_CASE("with one cache a report opens on the miss-ratio curve, and an invalid row says so",
          "[report][browser]") {
  auto results = replaced(std::string(kResults), R"("rate")", R"("cache")");
  results = replaced(results, R"("label": "push",)", R"("label": "push", "invalid": true,)");
  const auto page = rendered(results);
  CHECK(page.find(R"(<section id="curve">)") == page.find("<section"));
  CHECK_THAT(page, Contains("Miss ratio curve") && Contains(">push (invalid)</th>"));
}

TEST_CASE("a table that is too wide for the page is split, and loses no figure", "[report][browser]") {
  std::string figures;
  for (int number = 0; number < 30; ++number)
    figures += "\"figure_" + std::to_string(number) + "\": 123456789012, ";
  const auto page = rendered(R"({"format": 1, "results": [{)" + figures + R"("label": "wide"}]})");
  CHECK(count(page, "<table") > 2);
  CHECK(count(page, "<td>123,456,789,012</td>") == 30);
}

TEST_CASE("a fragment shows one chart alone", "[report][browser]") {
  const auto [fragment, label] = GENERATE(table<std::string, std::string>({
      {"#chart=sweep&figure=hit_ratio", "Hit ratio against rate"},
      {"#chart=compare&point=2", "not proven (bound 160, best found 200, gap 20%)"},
      {"#chart=time&point=2", "These results have no timeline."},
  }));
  const auto page = rendered(kResults, fragment);
  CHECK_THAT(page, Contains(R"(<body class="alone">)") && Contains(label));
  CHECK(count(page, "<section") == 1);
}

TEST_CASE("a report has a latency CDF, and a box plot across traces", "[report][browser]") {
  std::string results;
  for (const char* hits : {"10", "20", "40", "80"}) {
    results += std::string(results.empty() ? "" : ",") + R"({"label": "a", "point": {"trace.file": "t)" +
               hits + R"("}, "cache_hits": )" + hits + R"(, "percentiles": {"latency_ms": [1, 2, 3]}})";
  }
  results = R"({"format": 1, "sweep": ["trace.file"], "results": [)" + results + "]}";
  CHECK_THAT(rendered(results, "#chart=cdf"), Contains("cumulative distribution") && Contains("<canvas"));
  // These are the quartiles that numpy.percentile gives.
  CHECK_THAT(rendered(results, "#chart=box&figure=cache_hits"), Contains("a: 10, 17.5, 30, 50, 80"));
}

TEST_CASE("hostile names stay text", "[report][browser]") {
  const std::string name = "</script><!--<script><img src=x onerror=alert(1)>\u2028{{results}}";
  const std::string as_text =
      "&lt;/script&gt;&lt;!--&lt;script&gt;&lt;img src=x onerror=alert(1)&gt;\u2028{{results}}";
  std::string json(kResults);
  for (const auto* part : {"Two rates", "none", "10/min"}) json = replaced(json, part, name);
  json = replaced(json, R"("c")", '"' + name + '"');
  for (const auto* part : {R"("k")", R"("push")", R"("rate")", R"("probes_sent")"}) {
    json = replaced(json, part, R"("__proto__")");
  }
  CHECK(count(html_report(json), "</script") == count(html_report(kResults), "</script"));

  const auto page = rendered(json, "#heuristic=__proto__");
  CHECK(count(page, "<canvas") == 3);
  CHECK_THAT(page, Contains("<h1>" + as_text + "</h1>"));
  CHECK_THAT(page, Contains(">" + as_text + "</th><td>250"));
  CHECK_THAT(page, Contains(">__proto__ = " + as_text + "</th>"));
  CHECK_THAT(page, Contains(">__proto__</th><td>120</td><td>+20%</td><td>62.5%</td><td>1,234</td>"));
  CHECK_THAT(page, Contains("<title>__proto__ – " + as_text + ": 8 kB</title>"));
  CHECK(count(page, "<img src=\"x\"") == 0);
}

TEST_CASE("a report says so if it cannot read its results", "[report][browser]") {
  CHECK_THAT(rendered(R"({"format": 2})"), Contains("The results cannot be shown: they are not in format 1"));
}

}  // namespace
}  // namespace hc::lab
