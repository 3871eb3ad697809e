#include "lab/input/trace.hpp"

#include <fmt/core.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>

#include "base/file.hpp"
#include "tests/lab/input/given.hpp"
#include "tests/support/scratch.hpp"

namespace hc::test {
namespace {

using Catch::Contains;
using namespace std::chrono_literals;

struct Trace {
  std::vector<Seen> requests;
  /// "SECONDS OBJECT CLIENT SIZE|" for each.
  std::string text;
  std::string notes;
};

Trace read(std::string_view content, Settings settings = {}) {
  const Scratch scratch;
  settings["file"] = scratch.write("trace", content);
  const auto requests = lab::open_trace(given(settings));
  Trace trace{drain(*requests), "", joined(requests->notes())};
  for (const Seen& r : trace.requests)
    trace.text += fmt::format("{} {} {} {}|", r.seconds, r.object, r.client, r.size);
  return trace;
}

std::string utf16(std::u16string_view text, bool is_big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(is_big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(is_big_endian ? unit : unit >> 8);
  }
  return bytes;
}

std::string gzip(const std::string& text) {
  const Scratch scratch;
  const std::string path = scratch.path() / "gz";
  gzFile file = gzopen(path.c_str(), "wb1");
  gzfwrite(text.data(), 1, text.size(), file);
  gzclose(file);
  return read_file(path, 16 * kMiB);
}

std::string zstd(const std::string& text) {
  std::string packed(ZSTD_compressBound(text.size()), 0);
  packed.resize(ZSTD_compress(packed.data(), packed.size(), text.data(), text.size(), 1));
  return packed;
}

std::string oracle_record(std::uint32_t time, std::uint64_t object, std::uint32_t size, std::int64_t next) {
  std::string bytes;
  const auto add = [&](auto value) {
    for (std::size_t i = 0; i < sizeof value; ++i) bytes += static_cast<char>(value >> (8 * i));
  };
  add(time), add(object), add(size), add(next);
  return bytes;
}

TEST_CASE("a CSV trace has defaults, and starts at its first request") {
  CHECK(read("object,time\nx,100\n\"y,\"\"\nz\",100.25\n").text == "0 x  1|0.25 y,\"\nz  1|");
  const auto requests =
      read("time,object,ttl\n0,a,1.5\n1,b,\n2,c,never\n3,d,0\n", {{"ttl", "1min"}}).requests;
  REQUIRE(requests.size() == 4);
  CHECK(requests[0].lifetime == 1500ms);
  CHECK(requests[1].lifetime == 1min);
  CHECK(!requests[2].lifetime);
  CHECK(requests[3].lifetime == 0s);
  CHECK(!read("time,object\n0,a\n").requests[0].lifetime);
}

TEST_CASE("a trace as people save it gives the same requests") {
  const std::u16string wide = u"time\tobject\tsize\r\n0\té€\t1200\r\n1.5\tb\t7\r\n";
  const std::string content = GENERATE_COPY(
      as<std::string>(), "\xef\xbb\xbftime,object,size\r0,é€,1200\r1.5,b,7", utf16(u"\ufeff" + wide, false),
      utf16(u"\ufeff" + wide, true), utf16(wide, false), utf16(wide, true),
      "sep=;\nMy trace\n\n Time ;\"OBJECT\";Size (bytes);\n0;é€;1.200;\n;;;\n1,5;b;7;\n",
      "time_ms,object,size,remark\n0, é€ ,\"1,200\",x\n1.5e3,b,7.0,y\n",
      "time,object,size\n2024-02-29T23:59:59Z,é€,1.2kB\n2024-03-01 05:30:00.5+05:30,b,7\n",
      "time;object;size\n31.12.2023 23:59:59;é€;1200\n01.01.2024 00:00:00,5;b;7\n",
      "time,object,size\n1/12/2024 11:59:59 PM,é€,1200\n1/13/2024 12:00:00.5 AM,b,7\n",
      "time,object,size\n1.5,b,7\n0,é€,1200\n");
  CAPTURE(content);
  CHECK(read(content).text == "0 é€  1200|1.5 b  7|");
}

TEST_CASE("what is ambiguous in a trace is rejected until an option settles it") {
  const std::string dates = "time,object\n01/02/2023,a\n01/03/2023,b\n";
  CHECK_THROWS_WITH(read(dates), Contains("trace:2: time '01/02/2023'") && Contains("date_order"));
  CHECK(read(dates, {{"date_order", "month-first"}}).requests[1].seconds == 86400);
  CHECK(read(dates, {{"date_order", "day-first"}}).requests[1].seconds == 28 * 86400);

  const std::string milliseconds = "time,object\n1700000000000,a\n1700000000250,b\n";
  CHECK_THAT(read(milliseconds).notes, Contains("time_unit"));
  CHECK(read(milliseconds).requests[1].seconds == 0.25);
  CHECK(read(milliseconds, {{"time_unit", "us"}}).requests[1].seconds == 0.00025);

  CHECK(read("time\tobject\tsize\twait\n0\ta\t5.000\t0,25\n").requests[0].size == 5000);

  CHECK(read("time,object\n0,\xe4\n", {{"encoding", "CP1251"}}).requests[0].object == "д");
}

TEST_CASE("names that are not UTF-8 stay bytes, unless an option gives their encoding") {
  const std::string legacy = "time,object,size\n0,\xe9\x80,1200\n1.5,b,7\n";
  CHECK(read(legacy).text == "0 \xe9\x80  1200|1.5 b  7|");
  CHECK(read(legacy, {{"encoding", "WINDOWS-1252"}}).text == "0 é€  1200|1.5 b  7|");
  CHECK(read("time,object,size\n0,é\x80,1200\n1.5,b,7\n").text == "0 é\x80  1200|1.5 b  7|");
  CHECK(read("time,object,client\n0,a,Z\xfcrich\n").requests[0].client == R"(Z\xfcrich)");
  CHECK_THROWS_WITH(read("time,object\n0,a\n1,\xe9\n", {{"encoding", "ASCII"}}),
                    Contains("trace:3: this is not ASCII"));
}

TEST_CASE("the no-break space and micro sign of Windows' code pages are read as in UTF-8") {
  CHECK(read("time;object;size\n\xb5s;-;-\n0;\xa0z\xa0;1\xa0"
             "200\n500000;à;7\n")
            .text == "0 z  1200|0.5 à  7|");
}

TEST_CASE("text is decoded across windows, and its lines have the same limit") {
  std::u16string text = u"\ufefftime,object\n";
  for (int i = 0; i < 100'000; ++i) text += u"1,€€€€😀\n";
  CHECK(std::ranges::count(read(utf16(text, false)).requests, "€€€€😀", &Seen::object) == 100'000);
  CHECK_THROWS_WITH(read(utf16(u"time,object\n10," + std::u16string(kMiB / 2, u'€'), false)),
                    Contains("trace:2: a line must be"));
}

TEST_CASE("a faulty trace is rejected with its line") {
  CHECK_THROWS_WITH(read("time,object\n0,a\nnan,b\n"), Contains("trace:3: time 'nan'"));
  CHECK_THROWS_WITH(read("time,object\n2023-02-29,a\n"), Contains("trace:2: time '2023-02-29'"));
  CHECK_THROWS_WITH(read("time,object,size\n0,a,1.234\n"), Contains("trace:2: size '1.234' is not a whole"));
  CHECK_THROWS_WITH(read("time,object\n0,\"a\n1,b\n"), Contains("trace:2: a quote"));
  CHECK_THROWS_WITH(read("time,object,Time\n0,a,1\n"), Contains("trace:1: two columns"));
  CHECK_THROWS_WITH(read("time,object\n0," + std::string(2 * kMiB, 'x')),
                    Contains("trace:2: a line must be"));
  CHECK_THROWS_WITH(read("when,what\n0,a\n"), Contains("trace:1:") && Contains("time and object"));
  CHECK_THROWS_WITH(read("time,object\n"), Contains("no requests"));
  CHECK_THROWS_WITH(read(""), Contains("empty"));
  CHECK_THROWS_WITH(read("", {{"tll", "1s"}}), Contains("--tll: 'tll'") && Contains("ttl"));
}

TEST_CASE("requests are put in order, within bounds") {
  const Trace trace = read("time,object\n5,a\n4,b\n5,c\n7,d\n5,e\n");
  CHECK(trace.text == "0 b  1|1 a  1|1 c  1|1 e  1|3 d  1|");
  CHECK_THAT(trace.notes, Contains("trace:3: Requests out of order were sorted by time: 2 in all"));
  CHECK_THROWS_WITH(read("time,object\n5,a\n3,b\n", {{"reorder", "1s"}}),
                    Contains("trace:3: this request is 2s earlier"));

  std::string busy = "time,object\n";
  for (int i = 0; i < 40000; ++i) busy += "5,a\n";
  const Trace far = read(busy + "4,late\n");
  CHECK(far.requests.size() == 40001);
  CHECK(std::ranges::is_sorted(far.requests, {}, &Seen::seconds));
  CHECK_THAT(far.notes, Contains("trace:40002: Requests too many lines out of order"));
}

TEST_CASE("a server's log gives its pages' sizes, and counts what it skips") {
  const Trace trace = read(R"(a - - [01/Jul/1995:00:00:01 -0400] "GET /x HTTP/1.0" 304 0
b - jo [01/Jul/1995:04:00:02 +0000] "GET /x HTTP/1.1" 200 50 "http://r/" "Agent \"1\" 200 9"
c - - [01/Jul/1995:00:00:03 -0400] "GET /x" 200 900
site:80 d - - [01/Jul/1995:00:00:04 -0400] "GET /a "b HTTP/1.0" 206 10
a - - [01/Jul/1995:00:00:05 -0400] "POST /x HTTP/1.0" 200 1000
a - - [01/Jul/1995:00:00:06 -0400] "GET /y HTTP/1.0" 404 -
a - - [01/Jul/1995:00:00:07 -0400] "GET /y HTTP/1.0" 302 80
a - - [01/Jul/1995:00:00:08 -0400] "GET /y HT
)");
  CHECK(trace.text == "0 /x a 900|1 /x b 900|2 /x c 900|3 site/a \"b d 0|");
  CHECK_THAT(trace.notes, Contains("trace:5: Writes are no requests") &&
                              Contains("trace:6: Skipped requests that failed") &&
                              Contains("trace:7: Skipped redirects") &&
                              Contains("trace:8: Skipped lines that are not"));
}

TEST_CASE("Squid's log is read") {
  const Trace trace =
      read(R"(1286536308.779    180 10.0.0.1 TCP_MISS/200 411 GET http://a/x - DIRECT/10.1.1.1 text/plain
1286536309.000 5 10.0.0.1 TCP_TUNNEL/200 99 CONNECT a:443 - DIRECT/10.1.1.1 -
1286536309.279      0 10.0.0.2 TCP_IMS_HIT/304 200 GET http://a/x - NONE/- text/plain
)");
  CHECK(trace.text == "0 http://a/x 10.0.0.1 411|0.5 http://a/x 10.0.0.2 411|");
}

TEST_CASE("oracleGeneral is read") {
  const std::string bytes = oracle_record(7, UINT64_MAX, 300, 3) + oracle_record(8, 5, 0, -1) +
                            oracle_record(9, 6, 70000, INT64_MAX);
  CHECK(read(bytes).text == "0 18446744073709551615  300|2 6  70000|");
  CHECK(read(zstd(bytes)).text == read(bytes).text);
  CHECK_THROWS_WITH(read(bytes.substr(0, 60)), Contains("trace:3: the file is cut short"));
}

TEST_CASE("archives are read across buffers and frames, and must be whole") {
  const auto pack = GENERATE(&gzip, &zstd);
  constexpr int kRows = 100'000;
  std::string text = "time,object\r\n";
  for (int i = 0; i < kRows; ++i) text += fmt::format("{},page-{}\r\n", i, i);
  const std::string packed = pack(text.substr(0, 1001)) + pack(text.substr(1001));
  const auto requests = read(packed).requests;
  CHECK(requests.size() == kRows);
  CHECK(std::ranges::all_of(requests,
                            [](const Seen& r) { return r.object == fmt::format("page-{}", r.seconds); }));
  CHECK_THROWS_WITH(read(packed.substr(0, packed.size() - 1)), Contains("cut short"));
  CHECK_THROWS_WITH(read(packed + "rubbish"), Contains("cannot unpack"));
}

TEST_CASE("no cut and no changed byte in a later gzip member gives another trace") {
  const std::string first = gzip("time,object\n0,a\n");
  const std::string whole = first + gzip("1,b\n2,c\n");
  constexpr std::size_t kHeader = 10;
  for (std::size_t at = first.size(); at < whole.size(); ++at) {
    CAPTURE(at);
    if (at > first.size()) CHECK_THROWS_WITH(read(whole.substr(0, at)), Contains("cut short"));
    // The header's time, level and system have no check.
    if (at >= first.size() + 3 && at < first.size() + kHeader) continue;
    std::string damaged = whole;
    damaged[at] ^= 1;
    CHECK_THROWS_WITH(read(damaged), Contains("cannot unpack"));
  }
}

TEST_CASE("the NASA log has the requests that awk counts") {
  const std::string file = public_file("nasa-1995-07-01.log");
  if (file.empty()) return;
  const Trace trace = read(read_file(file, 2 * kMiB));
  CHECK(trace.requests.size() == 8997 + 531);
  CHECK_THAT(trace.notes, Contains("GET: 14 in all") && Contains("their pages: 1 in all") &&
                              Contains("failed: 45 in all") && Contains("page: 408 in all"));
}

}  // namespace
}  // namespace hc::test
