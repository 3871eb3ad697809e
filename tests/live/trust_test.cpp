// Credentials and signatures. Every refused caller here is one that the test itself sets up.
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "capsules/shipped.hpp"
#include "client/access.hpp"
#include "ee/signing.hpp"
#include "io/http_call.hpp"
#include "overlay/credentials/token.hpp"
#include "overlay/mesh/frame.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

credentials::Credentials keys_of(const Cluster& cluster) {
  return {cluster.scratch().path() / "testbed.keys"};
}

io::TlsPtr as_operator(const credentials::Credentials& keys) {
  return io::Tls::for_testbed(keys.authority(), keys.client_certificate(), keys.client_key());
}

io::TlsPtr as_node(const credentials::Credentials& keys, const std::string& name) {
  return io::Tls::for_testbed(keys.authority(), keys.node_certificate(name), keys.node_key(name));
}

std::string bytes_of(const mesh::Frame& frame) {
  const mesh::EncodedFrame encoded = mesh::encode(frame);
  return encoded.head + std::string(encoded.body.view());
}

io::Reply ask_core(const Cluster& cluster, const io::TlsPtr& tls, io::CallRequest request) {
  request.fields.add("Authorization", "any");
  return io::call(cluster.admin("core"), request, 1min, {tls, "core"});
}

unsigned put(const Cluster& cluster, const ee::Deployment& deployment) {
  return ask_core(cluster, as_operator(keys_of(cluster)),
                  {"PUT", "/deployment", {}, bytes_of(ee::Envelope{deployment})})
      .status;
}

std::uint64_t counted(const Cluster& cluster, const std::string& counter) {
  return cluster.status("core").counters.at(counter);
}

/// Calls the core's overlay address with a certificate, under a name, and says what it is told to.
class Caller final : io::Channel::Owner {
 public:
  Caller(const Cluster& cluster, io::TlsPtr tls, const std::string& name)
      : channel_(loop_, *this, kMiB, cluster.overlay("core"), {std::move(tls), "core"}) {
    say(mesh::Hello{.sender = {name}, .proof = credentials::proof_of_token({}, true, name, "core")});
    loop_.run_until([this] { return closed_ || !channel_.input().empty(); }, 1min);
  }
  bool was_admitted() const { return !channel_.input().empty(); }
  void say(const mesh::Frame& frame) {
    channel_.output().append(bytes_of(frame));
    channel_.flush();
  }

 private:
  void on_input() override {}
  void on_written() override {}
  void on_input_ended() override { closed_ = true; }
  void on_error(std::string_view) override { closed_ = true; }

  io::Loop loop_;
  io::Channel channel_;
  bool closed_ = false;
};

/// Gives the testbed one more node, beside the core, and returns the longer file.
std::string add_node(const Cluster& cluster, const std::string& name) {
  return cluster.scratch().write(
      "longer.toml",
      fmt::format("credentials = 'testbed.keys'\n{}[nodes.{}]\noverlay = '{}'\nadmin = "
                  "'{}'\n[[links]]\nbetween = ['core', '{}']\n",
                  read_file(cluster.file(), kMiB), name, free_address().text(), free_address().text(), name));
}

}  // namespace

TEST_CASE("a signature is Ed25519 over the documented bytes") {
  const Scratch scratch;
  // RFC 8032, section 7.1, test 2.
  const std::string der =
      std::string("\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20", 16) +
      std::string(view(digest_from_hex("4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb")));
  const std::string pem =
      run({"openssl", "pkey", "-inform", "DER", "-in", scratch.write("key.der", der)}).output;
  CHECK(to_hex(SigningKey(scratch.write("key.pem", pem)).sign("r")) ==
        "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da"
        "085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00");
  const std::string hex(64, 'a');
  const ee::Fingerprint program = digest_from_hex(hex);
  CHECK(to_hex(ee::signed_form(ee::Deployment{258, {{{{"", program}, {"*", program}}}}})) ==
        to_hex("hopcache deployment 1\n") +
            "0000000000000102"
            "0000000000000001"
            "0000000000000002"
            "0000000000000000" +
            hex + "00000000000000012a" + hex);
  CHECK(to_hex(ee::signed_form(program, 3)) == to_hex("hopcache program 1\n") + "0000000000000003" + hex);
}

TEST_CASE("with credentials, pages, loads and the shim all go over TLS 1.3") {
  const std::string body = pattern(5 * kMiB + 1);
  Origin origin(response("", body));
  const Cluster cluster(origin.url(), {.with_keys = true});
  CHECK((get(cluster.edge(), "/x").body == body));
  CHECK((cluster.command({"get", "/x", "--via", "edge"}).output == body));
  CHECK_THAT(cluster.command({"load", "none", "--site", "*"}).output, Contains("on 3 of 3 nodes"));
  CHECK_THAT(cluster.command({"rollback"}).output,
             Contains("leave-copy-everywhere") && Contains("on 3 of 3 nodes"));
  for (const char* counter :
       {"signatures_refused", "replays_refused", "certificates_refused", "links_refused"})
    CHECK(cluster.total(counter) == 0);

  const credentials::Credentials keys = keys_of(cluster);
  const auto curl = [&](const Arguments& more) {
    Arguments all{"curl",
                  "-sS",
                  "--noproxy",
                  "*",
                  "--cacert",
                  keys.authority(),
                  "https://" + cluster.admin("core").text() + "/status"};
    all.insert(all.end(), more.begin(), more.end());
    return run(all);
  };
  const std::string bundle = keys.browser_bundle();
  CHECK_THAT(curl({"--cert-type", "P12", "--cert", bundle, "-H", "Authorization: x"}).output,
             Contains(R"("name":"core")"));
  CHECK(curl({"--cert-type", "P12", "--cert", bundle, "--fail"}).status == 22);
  CHECK(curl({"--cert-type", "P12", "--cert", bundle, "--tls-max", "1.2"}).status == 35);
  CHECK(curl({"-H", "Authorization: x"}).status != 0);
  CHECK(counted(cluster, "certificates_refused") == 1);
  CHECK((fs::status(keys.signing_key()).permissions() & (fs::perms::group_all | fs::perms::others_all)) ==
        fs::perms::none);
}

TEST_CASE("a certificate gives one name and one role in one testbed") {
  const Cluster cluster("http://127.0.0.1:1", {.with_keys = true});
  const Cluster other("http://127.0.0.1:1", {.by_hand = true, .with_keys = true});
  const credentials::Credentials keys = keys_of(cluster);
  const credentials::Credentials theirs = keys_of(other);
  const auto stranger =
      io::Tls::for_testbed(keys.authority(), theirs.client_certificate(), theirs.client_key());

  CHECK(Caller(cluster, as_operator(keys), "").was_admitted());
  CHECK_FALSE(Caller(cluster, stranger, "").was_admitted());
  CHECK_FALSE(Caller(cluster, as_node(keys, "edge"), "").was_admitted());
  CHECK_FALSE(Caller(cluster, as_node(keys, "edge"), "another").was_admitted());
  CHECK_FALSE(Caller(cluster, as_operator(keys), "another").was_admitted());
  CHECK_THROWS(ask_core(cluster, stranger, {.target = "/status"}));
  CHECK_THROWS(ask_core(cluster, as_node(keys, "edge"), {.target = "/status"}));
  CHECK(counted(cluster, "certificates_refused") == 6);
  CHECK(cluster.status("core").neighbours.size() == 2);

  CHECK_THROWS_WITH(io::call(cluster.admin("core"), {}, 1min, {as_operator(keys), "edge"}),
                    Contains("its certificate is for 'core', not for 'edge'"));
  CHECK_THROWS_WITH(ask_core(cluster, as_operator(theirs), {}), Contains("its certificate is refused"));
  fs::remove_all(keys.folder / "operator");
  CHECK_THAT(cluster.command({"load", "none"}).errors, Contains("needs the operator's credentials"));
}

TEST_CASE("code that the operator has not signed is never loaded") {
  const Cluster cluster("http://127.0.0.1:1", {.with_keys = true});
  const credentials::Credentials keys = keys_of(cluster);
  const SigningKey key(keys.signing_key());
  // If this were opened, the answer would be that it is no heuristic.
  const ee::CodePtr native = capsules::read_program(built("lib/hopcache/cache.so"));
  const auto post = [&](const std::string& endorsement) {
    return ask_core(cluster, as_operator(keys),
                    {"POST",
                     "/programs",
                     {{ee::kEndorsementField, endorsement}},
                     bytes_of(ee::Envelope{ee::CodeReply{native->fingerprint(), native}})})
        .status;
  };
  const std::string good = ee::to_text({1, key.sign(ee::signed_form(native->fingerprint(), 1))});
  CHECK(post("") == 403);
  CHECK(post(ee::to_text({1, key.sign(ee::signed_form(ee::Fingerprint{}, 1))})) == 403);
  CHECK(post("2" + good.substr(1)) == 403);
  CHECK(post(good) == 422);

  REQUIRE(cluster.command({"load", "none"}).status == 0);
  CHECK(post(good) == 409);
  const ee::Deployment current = cluster.status("core").deployment;
  ee::Deployment altered = current;
  ++altered.version;
  altered.history.pop_back();
  CHECK(put(cluster, altered) == 403);
  altered.signature.clear();
  CHECK(put(cluster, altered) == 403);
  CHECK(counted(cluster, "signatures_refused") == 5);
  CHECK(cluster.status("core").deployment == current);
}

TEST_CASE("a neighbour can pass on the operator's word, and no other") {
  const Cluster cluster("http://127.0.0.1:1", {.with_keys = true});
  REQUIRE(run_hopcache({"keys", add_node(cluster, "new")}).status == 0);
  Caller neighbour(cluster, as_node(keys_of(cluster), "new"), "new");
  REQUIRE(neighbour.was_admitted());
  const ee::Deployment first = cluster.status("core").deployment;

  // Without credentials this would win, as the greater of two deployments of version 0.
  ee::Assignment unsigned_choice = first.history[0];
  unsigned_choice.heuristics["*"] = unsigned_choice.heuristics.at("");
  neighbour.say(ee::Envelope{ee::Deployment{0, {unsigned_choice}}});
  neighbour.say(ee::Envelope{ee::Deployment{9, {unsigned_choice}}});
  REQUIRE(eventually([&] { return counted(cluster, "signatures_refused") == 1; }));
  CHECK(cluster.status("core").deployment == first);

  cluster.command({"load", "none"});
  const ee::Deployment older = cluster.status("core").deployment;
  cluster.command({"load", "leave-copy-down"});
  const ee::Deployment newer = cluster.status("core").deployment;
  // Being late is no offence. Going back is.
  for (const ee::Deployment& announced : {older, newer, older, ee::Deployment{9, {unsigned_choice}}})
    neighbour.say(ee::Envelope{announced});
  REQUIRE(eventually([&] { return counted(cluster, "signatures_refused") == 2; }));
  CHECK(counted(cluster, "replays_refused") == 1);
  CHECK(cluster.status("core").deployment == newer);
}

TEST_CASE("a replayed activation is refused, after a restart too, and after the file has changed") {
  Cluster cluster("http://127.0.0.1:1", {.with_keys = true});
  cluster.command({"load", "none"});
  const ee::Deployment older = cluster.status("core").deployment;
  cluster.command({"load", "leave-copy-down"});
  const ee::Deployment newer = cluster.status("core").deployment;
  CHECK((put(cluster, older) == 409 && put(cluster, newer) == 200));
  CHECK(cluster.total("replays_refused") == 1);

  cluster.restart();
  CHECK(put(cluster, older) == 409);
  CHECK(cluster.total("replays_refused") == 1);
  CHECK(cluster.status("core").heuristic.name == "leave-copy-down");

  const std::string text = read_file(cluster.file(), kMiB);
  cluster.scratch().write("testbed.toml", "heuristic = 'threshold-push'" + text.substr(text.find('\n')));
  cluster.restart();
  CHECK((put(cluster, older) == 409 && put(cluster, newer) == 409));
  CHECK(cluster.status("core").heuristic.name == "threshold-push");
  CHECK_THAT(cluster.command({"load", "none"}).output, Contains("on 3 of 3 nodes"));
  CHECK_THAT(cluster.command({"rollback"}).output, Catch::StartsWith("threshold-push"));
}

TEST_CASE("keys adds a node, which joins under the signed heuristic, and leaves") {
  const Cluster cluster("http://127.0.0.1:1", {.with_keys = true});
  const credentials::Credentials keys = keys_of(cluster);
  cluster.command({"load", "none"});
  const std::string longer = add_node(cluster, "late");
  const Arguments start{kHopcache, "node", "--testbed", longer, "--name", "late"};
  CHECK_THAT(run(start).errors, Contains("no certificate for node 'late'; add it with `hopcache keys"));

  const auto old_files = [&] {
    return read_file(keys.node_certificate("core"), kMiB) + read_file(keys.node_key("core"), kMiB) +
           read_file(keys.signing_key(), kMiB);
  };
  const std::string before = old_files();
  CHECK_THAT(run_hopcache({"keys", "--testbed", longer}).output, Catch::StartsWith("added keys for late in"));
  CHECK(old_files() == before);
  Process late(start);
  REQUIRE(eventually([&] { return late.errors().find("heuristic none") != std::string::npos; }));
  CHECK(late.child().stop() == 0);
  CHECK(eventually([&] { return cluster.status("core").neighbours.size() == 2; }));
  CHECK(cluster.total("replays_refused") + cluster.total("signatures_refused") == 0);

  fs::copy_file(keys.node_key("core"), keys.node_key("late"), fs::copy_options::overwrite_existing);
  CHECK_THAT(run(start).errors, Contains("late.key: it is not the key of"));
  fs::copy_file(keys.node_certificate("core"), keys.node_certificate("late"),
                fs::copy_options::overwrite_existing);
  CHECK_THAT(run(start).errors, Contains("it is not the certificate of node 'late'"));
  cluster.scratch().write("testbed.keys/format", "hopcache-credentials 2\n");
  CHECK_THAT(run(start).errors, Contains("this hopcache reads only 'hopcache-credentials 1'"));
}
