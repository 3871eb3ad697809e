#include "extensions/proxy/client_writer.hpp"

#include <array>
#include <catch2/catch.hpp>

#include "overlay/mesh/node.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using Catch::Contains;
using Catch::StartsWith;

namespace {

/// A writer for a GET of /a, whose transport keeps what it is given.
struct Written : proxy::ClientTransport {
  Written() {
    asked.method = "GET";
    asked.target = "/a";
    asked.host = "edge.test";
    writer.begin(&asked);
  }

  Outbox& head_out() override { return out; }
  void end_interim() override {}
  void end_head(unsigned /*status*/, std::optional<ByteCount> declared, bool /*has_body*/) override {
    length = declared;
  }
  void write_body(const Bytes& bytes, bool /*is_last*/, const http::Fields& /*trailers*/) override {
    body += bytes.view();
  }
  void write_page(const pages::PagePtr& /*page*/) override {}
  void break_off() override {}
  void on_upload_credit(ByteCount /*bytes*/) override {}
  void on_request_end() override { ++ended; }
  void on_progress() override {}

  std::string head() const {
    std::array<std::string_view, 1> text;
    out.front(text);
    return std::string(text[0]);
  }
  void use_hook(const std::string& hook) {
    writer.use_rules(std::make_shared<rules::Rules>(
        test::lua("return {name = 'r', on_client_response = function(request, response) " + hook + " end}"),
        setup.limits, loop, nullptr));
  }
  bool write_head(unsigned status, http::Fields fields, proxy::Addressing addressing = {}) {
    return writer.write_head(http::make_request("GET", "site.test", "/a", {}).get(), addressing,
                             *http::make_response(status, "Fine", std::move(fields), 4), {},
                             {"core", ee::Outcome::fetched}, {});
  }

  test::Overlay overlay;
  io::Loop loop;
  ee::Counters counters{loop, [](auto, auto) {}};
  proxy::ProxySetup setup{{}, loop, overlay.node("edge"), counters, "edge"};
  proxy::Edge edge{setup};
  std::atomic<std::uint64_t> connections = 0;
  proxy::Worker worker{setup, edge, loop, nullptr, connections};
  proxy::Client client{.address = "192.0.2.1"};
  proxy::Caller caller{client};
  proxy::ClientWriter writer{worker, caller, *this};
  io::HttpHead asked;

  Outbox out;
  std::optional<ByteCount> length;
  std::string body;
  int ended = 0;
};

}  // namespace

TEST_CASE_METHOD(Written, "a refusal ends its request, and declares a body that HEAD does not get") {
  const std::string text = "hopcache: no\n";
  asked.method = GENERATE("GET", "HEAD");
  writer.refuse({403, "no"});
  CHECK_THAT(head(), StartsWith("HTTP/1.1 403 Forbidden\r\n"));
  CHECK(length == text.size());
  CHECK(body == (asked.method == "GET" ? text : ""));
  CHECK(ended == 1);
}

TEST_CASE_METHOD(Written, "the client gets a head as on_client_response leaves it") {
  use_hook("response:set_header('Seen-By', request.client)");
  CHECK(write_head(200, {}));
  CHECK_THAT(head(), StartsWith("HTTP/1.1 200 Fine\r\nSeen-By: 192.0.2.1\r\n"));
  CHECK(ended == 0);
}

TEST_CASE_METHOD(Written, "a fault in on_client_response puts a 503 in place of the head") {
  use_hook("error('secret')");
  CHECK_FALSE(write_head(200, {}));
  CHECK_THAT(head(), StartsWith("HTTP/1.1 503 "));
  CHECK_THAT(body, Contains("rules have failed") && !Contains("secret"));
  CHECK(counters[ee::Counter::failed_rules] == 1);
  CHECK(ended == 1);
}

TEST_CASE_METHOD(Written, "a redirect within the default site names the host that the client asked") {
  CHECK(write_head(302, {{"Location", "http://site.test/b"}}, {.for_default_site = true}));
  CHECK_THAT(head(), Contains("Location: http://edge.test/b\r\n"));
}
