// Calls each function of the installed headers. Its argument is the file of a running testbed.
#include <iostream>

#include "base/bloom_filter.hpp"
#include "base/error.hpp"
#include "client/admin_client.hpp"
#include "client/shim.hpp"
#include "line.hpp"

namespace {

using namespace hopcache;
using namespace std::chrono_literals;

template <class... Values>
void print(const Values&... values) {
  std::cout << tour::line(values...) << '\n';
}

template <class Function>
void print_error(const Function& function) {
  try {
    function();
    print("no error");
  } catch (const Error& error) {
    print("Error:", error.what());
  }
}

class ListedClock final : public Clock {
 public:
  Time now() const override { return {}; }
  void call_at(Time /*when*/, std::function<void()> action) override { calls.push_back(std::move(action)); }
  std::vector<std::function<void()>> calls;
};

void tour_base() {
  const std::vector<Bytes> parts{Bytes::copy_of("ab"), Bytes::copy_of(""), Bytes::copy_of("cde").slice(1, 2)};
  print(Bytes::joined(parts).view(), Bytes::joined(std::vector{parts[0], Bytes::hollow(5)}).is_hollow());
  print(quick_hash("a", 3), to_hex(view(digest_from_hex(to_hex(view(sha256("abc")))))));
  print_error([] { digest_from_hex("zz"); });
  print(parse_address("[::1]", 80).text(), parse_ip_address("localhost:1").is_loopback(),
        parse_node_address("A.example:2").text(), resolved({"127.0.0.1", 3}).text());
  print_error([] { parse_loopback_address("192.0.2.1:4"); });
  std::string filter = bloom::make(64, 2);
  bloom::add(filter, "a");
  print(to_hex(filter), bloom::may_have(filter, "a"), bloom::may_have(filter, "b"));

  ListedClock clock;
  int rings = 0;
  Alarm alarm(clock, [&] { ++rings; });
  for (const auto delay : {2s, 3s, 1s}) alarm.ring_within(delay);
  for (const auto& call : clock.calls) call();
  print(clock.calls.size(), rings);
}

void print_request(const http::Request& request) {
  print(request.method, request.key, request.host(), request.target(), request.key_hash, request.slice,
        request.fields.wire(), request.rules.authorized, request.rules.conditional, request.rules.ranged,
        request.rules.for_server, request.rules.directives.max_age, request.passes(), request.ruled_by());
}

void tour_http() {
  using namespace http;
  std::string_view list = R"( , "a,b", c)";
  print(to_lower("AbC"), trim(" a "), is_token("a b"), is_field_text("a\n"), parse_digits("12"),
        take_member(list));
  print(is_safe("PUT"), is_idempotent("PUT"), is_connection_scheme("NTLM x"), parse_delta_seconds("7"));
  Fields fields{{"A", "1, 2"}, {"Cache-Control", R"(max-age=5, no-cache="X, Y", s-maxage=9)"}, {"a", "3"}};
  print(fields.find("a"), fields.find("b"), fields.members("A"), fields.has_member("a", "3"));
  fields.set("B", fields.find("a").value_or(""));
  fields.set("b", fields.find("B").value_or(""));
  fields.remove("A");
  fields.add("Range", "bytes=0-1");
  print(fields.wire(), Fields::from_wire(fields.wire()).has_value(), Fields::from_wire("a").has_value());
  const ResponseDirectives directives = response_directives(fields);
  print(directives.max_age, directives.s_maxage, directives.unshared_fields,
        request_directives(fields).no_cache);
  print(request_rules(fields).ranged, response_rules(200, fields).never_stale,
        authenticates_connection(fields));

  const RequestPtr request = make_request("GET", "h", "/a?b", fields, "/a");
  const RequestPtr ruled = with_ruling(*request, {.rules = 5, .passes = true});
  for (const RequestPtr& one :
       {request, ruled, make_request("HEAD", "h", "/", {}), with_fields(*ruled, {{"Authorization", "x"}}),
        with_fields(*ruled, {}, "PUT", "i")})
    print_request(*one);
  Request moved = *request;
  moved.locate("j", "/c", "/d");
  moved.relocate("/e", "/e");
  print_request(moved);
  const ResponsePtr response = make_response(*make_response(404, "Gone", fields, 3), true);
  print(response->status, response->reason, response->length, response->rules.lifetime,
        bool{response->rules.is_http_1_0}, bool{response->rules.has_personal_fields});
}

void tour_ee() {
  const ee::Code code("a.lua", Bytes::copy_of("x"), {{"@eviction", "lru"}, {"k", "v"}});
  print(ee::abbreviated(code.fingerprint()), code.parameters());
  print_error([] { ee::Code("a.lua", Bytes::copy_of(std::string(ee::Code::kMostSource + 1, ' '))); });
  const ee::Value inner{ee::Value::Table{{{std::int64_t{1}}, {2.5}}}};
  const ee::Value value{ee::Value::Table{{{std::string("k")}, inner}, {{true}, {std::string("t")}}}};
  print(value.to_text(), value.weight(), value.is_portable(), value["k"].to_text(), value["x"].is_nil());
  print(ee::rules_slot("*", 7), ee::Deployment{1, {{{"", {}}, {ee::rules_slot("*", 7), {}}}}}.is_valid(),
        ee::Deployment{}.is_valid());
  print(status_for(ee::Failure::overloaded), name_of(ee::Outcome::stale_hit), name_of(ee::Forwarded::method),
        name_of(ee::Reason::vary), words_for(ee::Reason::vary));
  ee::Limits limits{.transfers = 9};
  limits.set("idle_timeout", "2s");
  ee::SitePolicy policy;
  policy.set("consistency", "invalidate");
  policy.set_if_of_use("lease", "3s");
  print(limits.transfers, limits.idle_timeout, limits.soft_state, policy.consistency, policy.lease);
  print_error([&] { limits.set("idle_timeout", "x"); });

  print(capsules::shipped_heuristics().front().name, capsules::eviction_file("a.lua:b=c"),
        capsules::read_eviction("sieve").name, capsules::read_program("none")->file());
  print_error([] { capsules::read_program("missing.lua"); });
}

void tour_testbed() {
  const mesh::Testbed testbed = mesh::parse_testbed(R"(
    heuristic = "none"
    links = [{ between = ["a", "b"], cost = 2, delay = "3ms" }]
    limits = { transfers = 77 }
    [nodes.a]
    overlay = "127.0.0.1:1"
    admin = "127.0.0.1:2"
    sites = { "*" = { server = ["https://s.example", "http://t.example"], consistency = "validate" } }
    [nodes.b]
    overlay = "127.0.0.1:3"
    admin = "127.0.0.1:4"
    https = "0.0.0.0:5"
    tls_certificate = "c.pem"
    tls_key = "k.pem"
    cache = "1MiB"
    eviction = "arc"
    threads = 2)",
                                                    "/t/t.toml");
  print(testbed.read_heuristic()->file(), testbed.folder, testbed.file, testbed.credentials,
        testbed.limits.transfers);
  for (const char* name : {"a", "b"}) {
    const mesh::NodeConfig& node = testbed.node(name);
    print(node.name, node.urls(), node.listeners().back().resolve().text(), node.listeners().back().source,
          node.cache, node.eviction.name, node.threads, node.certificate, node.key,
          node.neighbours.at(0).name, node.neighbours.at(0).cost, node.neighbours.at(0).delay);
  }
  mesh::SiteConfig site = testbed.nodes.at(0).sites.at(0);
  print(site.name, site.server.text(), site.host, site.tls_name, site.announcement().canonical_host,
        site.announcement().policy.consistency);
  site.set_host("*");
  print(site.announcement().canonical_host, mesh::parse_server_url("https://x:1").host,
        mesh::parse_host("A:80"), mesh::parse_site_name("*.A"), mesh::is_node_name("a b"));
  print_error([&] { testbed.node("c"); });
  print_error([] { mesh::read_testbed("/missing.toml"); });
}

void print_statuses(const std::vector<mesh::Status>& nodes) {
  for (const mesh::Status& given : nodes) {
    const mesh::Status node = mesh::status_from_json(to_json(given));
    print(node.name, node.error, node.heuristic.name, node.heuristic.parameters, node.deployment.version,
          node.deployment.history.size(), node.deployment.history.back().size(), node.objects, node.capacity,
          node.eviction, node.neighbours, node.routes, node.counters.at("requests"));
  }
}

void tour_overlay(const mesh::Testbed& testbed) {
  const client::AdminClient admin(testbed);
  print(admin.is_ready(admin.status()), to_json(admin.status()).starts_with('{'));
  print_error([&] { admin.rollback(); });
  print_statuses(admin.load(capsules::read_program("leave-copy-everywhere", {{"@eviction", "arc"}})));
  print(admin.fetch_heuristic("edge")->parameters());

  client::Shim shim(testbed, "edge");
  const auto print_body = [](std::string_view bytes) { print(bytes); };
  const client::Answer answer = shim.get("/x", print_body);
  print(answer.response->status, answer.answered_by, answer.outcome, answer.path.at(0).node,
        answer.path.at(0).role);
  const auto print_head = [](const ee::Data& data) {
    print(data.answered_by, data.outcome, data.hops, data.body.view(), data.last, data.account.at(0).first);
  };
  shim.get_capsules("/x", print_body, print_head, {{"A", "b"}});
  const char* echo = "return { name = 'echo', capsules = { e = function(n, c) n:deliver(c.notes) end } }";
  shim.send(std::make_shared<ee::Code>("echo.lua", Bytes::copy_of(echo)), "e", "edge",
            {ee::Value::Table{{{std::string("k")}, {true}}}});
  const client::Delivery delivery = shim.receive(60s).value_or(client::Delivery{});
  print(delivery.from, delivery.value.to_text(), delivery.fault);
  print_error([&] { const client::Shim other(testbed, "nowhere"); });

  const ee::Purge purge{.scope = ee::Purge::Scope::prefix, .subject = "/", .id = 1};
  const client::AdminClient::Purged purged = admin.purge_and_count({.list = {purge}});
  print(purged.copies, purged.uncounted, admin.purge({.list = {purge}}).size());
  print_statuses(
      admin.load_rules(std::make_shared<ee::Code>("r.lua", Bytes::copy_of("return { name = 'r' }"))));
  print_statuses(admin.rollback());
  for (const auto& node : admin.reload()) print(node.name, node.error, node.needs_restart);
}

}  // namespace

int main(int /*argc*/, char** argv) try {
  tour_base();
  tour_http();
  tour_ee();
  tour_testbed();
  tour_overlay(mesh::read_testbed(argv[1]));
  std::cout << "the end\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
