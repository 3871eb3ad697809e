#include <fmt/core.h>

#include <boost/json.hpp>
#include <catch2/catch.hpp>
#include <set>

#include "base/file.hpp"
#include "overlay/config/testbed.hpp"
#include "tests/support/processes.hpp"

namespace hc::test {
namespace {

namespace fs = std::filesystem;
using Catch::Contains;
using NameList = std::set<std::string>;

constexpr std::string_view kTestbed = R"(heuristic = "my {{ code }}/h.lua"
eviction = "e.lua"
parameters = { window = 0.1, note = "a \"b\" {{ c }}\n" }
links = [{ between = ["origin", "no"], cost = 2.5 }, { between = ["no", "007"] }]
[nodes.origin]
overlay = "192.0.2.1:7000"
admin = "192.0.2.1:9000"
eviction = "fifo"
sites = { "a.test" = { server = "https://192.0.2.80", authority = "site.pem" } }
[nodes.no]
overlay = "[2001:db8::2]:7000"
admin = "[2001:db8::2]:9000"
[nodes.007]
overlay = "[2001:db8::2]:7001"
admin = "[2001:db8::2]:9001"
https = "[2001:db8::2]:443"
tls_certificate = "site.pem"
tls_key = "site.key"
)";

/// A testbed with credentials. Its addresses are those kept for documentation, and nothing connects to them.
struct Deployed {
  Deployed() {
    scratch.write("my {{ code }}/h.lua", "return { name = 'h', parameters = { window = 1, note = '' } }");
    fs::copy_file(SOURCE_DIR "/examples/largest-first.lua", scratch.path() / "e.lua");
    make_certificate();
    change("", "");
  }

  void make_certificate() const {
    REQUIRE(run({"openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=a.test", "-keyout",
                 scratch.path() / "site.key", "-out", scratch.path() / "site.pem"})
                .status == 0);
  }

  void change(std::string_view from, std::string_view to) {
    text.replace(text.find(from), from.size(), to);
    file = scratch.write("bed.toml", text);
    run_hopcache({"keys", file});
  }

  Ran write() const { return run_hopcache({"inventory", file, "-o", folder}); }

  NameList files_of(const std::string& node) const {
    NameList names;
    for (const auto& entry : fs::recursive_directory_iterator(folder / "nodes" / node)) {
      if (entry.is_regular_file()) names.insert(entry.path().lexically_relative(folder / "nodes" / node));
    }
    return names;
  }

  /// Writes the inventory, and returns each node's digests of one kind.
  std::map<std::string, NameList> digests(const std::string& kind) const {
    REQUIRE(write().status == 0);
    std::istringstream words(read_file(folder / "inventory.yml", kMiB));
    std::map<std::string, NameList> found;
    std::string node;
    for (std::string line; std::getline(words, line);) {
      std::istringstream parts(line);
      for (std::string before, quoted;
           std::getline(parts, before, '"') && std::getline(parts, quoted, '"');) {
        if (line.find("- name:") != std::string::npos) node = quoted;
        if (line.find(kind) != std::string::npos) found[node].insert(quoted);
      }
    }
    return found;
  }

  /// The nodes that lose a digest of that kind through the change.
  NameList touched_by(const std::string& kind, const std::function<void()>& action) const {
    const auto before = digests(kind);
    action();
    auto after = digests(kind);
    NameList names;
    for (const auto& [node, old] : before) {
      if (!std::ranges::includes(after[node], old)) names.insert(node);
    }
    return names;
  }

  Scratch scratch;
  std::string text{kTestbed};
  std::string file;
  fs::path folder = scratch.path() / "out: \"{{ 1 + 1 }}\" #\\ \u00e9\u2028 {% x";
};

}  // namespace

TEST_CASE_METHOD(Deployed, "inventory gives each node the files that it needs, and no other's key") {
  const Ran ran = write();
  INFO(ran.errors);
  REQUIRE(ran.status == 0);
  const auto with_common = [](const std::string& node, NameList names) {
    names.insert({"format", "testbed.toml", "heuristic.lua", "keys/format", "keys/authority.pem",
                  "keys/operator.pub", "keys/nodes/" + node + ".pem", "keys/nodes/" + node + ".key"});
    return names;
  };
  CHECK(files_of("origin") == with_common("origin", {"server-authority-1.pem"}));
  CHECK(files_of("no") == with_common("no", {"eviction.lua"}));
  CHECK(files_of("007") == with_common("007", {"eviction.lua", "https.pem", "https.key"}));
  CHECK(fs::status(folder / "nodes").permissions() == fs::perms::owner_all);
  CHECK(read_file(folder / "nodes/007/https.key", kMiB) == read_file(scratch.path() / "site.key", kMiB));

  // Each folder stands alone, and means what the testbed meant.
  const config::Testbed given = config::read_testbed(file);
  const auto fingerprint = given.read_heuristic()->fingerprint();
  const Scratch host;
  fs::copy(folder / "nodes", host.path(), fs::copy_options::recursive);
  fs::remove_all(scratch.path());
  for (const config::NodeConfig& node : given.nodes) {
    const config::Testbed there = config::read_testbed(host.path() / node.name / "testbed.toml");
    CHECK(there.read_heuristic()->fingerprint() == fingerprint);
    CHECK(there.node(node.name).neighbours.at(0).cost == node.neighbours.at(0).cost);
    CHECK(there.node(node.name).listeners().size() == node.listeners().size());
  }
}

TEST_CASE_METHOD(Deployed, "inventory's names and paths reach Ansible as the text that they are") {
  REQUIRE(write().status == 0);
  // `debug` runs here, and opens no connection.
  const Ran ran =
      run({"env", "LC_ALL=C.UTF-8", "ANSIBLE_HOME=" + scratch.path().string(), "sh", "-c",
           R"(exec ansible "$@" </dev/null)", "sh", "2001:db8::2", "-i", folder / "inventory.yml", "-c",
           "local", "-m", "debug", "-a",
           R"({"msg": "{{ [hopcache_files] + hopcache_nodes | map(attribute='name') | list }}"})"});
  INFO(ran.output << ran.errors);
  REQUIRE(ran.status == 0);
  CHECK(boost::json::parse(ran.output.substr(ran.output.find('{'))).at("msg") ==
        boost::json::array{(fs::canonical(folder) / "nodes").string(), "no", "007"});
}

TEST_CASE_METHOD(Deployed,
                 "inventory marks for a restart or a reload only the nodes that a change concerns") {
  const auto restarted = [&](std::string_view from, std::string_view to) {
    return touched_by("started_with", [&] { change(from, to); });
  };
  const auto reloaded = [&](std::string_view from, std::string_view to) {
    return touched_by("reloaded_with", [&] { CHECK(restarted(from, to).empty()); });
  };
  CHECK(reloaded("[nodes.no]", "# a comment\n[nodes.no]").empty());
  CHECK(restarted("[nodes.no]", "[nodes.no]\nthreads = 3") == NameList{"no"});
  CHECK(reloaded("[nodes.no]", "[nodes.no]\ncache = '1MiB'") == NameList{"no"});
  CHECK(reloaded("2.5", "3") == NameList{"origin", "no"});
  CHECK(restarted("0.1", "0.2") == NameList{"origin", "no", "007"});
  CHECK(touched_by("started_with", [&] {
          text += "[nodes.late]\noverlay = '192.0.2.3:7000'\nadmin = '192.0.2.3:9000'\n";
          change("links = [", "links = [{ between = ['late', 'no'] }, ");
        }).empty());
  CHECK(reloaded("links = [", "links = [{ between = ['origin', '007'] }, ") == NameList{"origin", "007"});
  // The origin node has the same file as its server's authority.
  CHECK(touched_by("started_with", [&] { make_certificate(); }).empty());
  CHECK(touched_by("reloaded_with", [&] { make_certificate(); }) == NameList{"origin", "007"});
}

TEST_CASE_METHOD(Deployed, "inventory refuses what cannot be deployed, and leaves its folder as it was") {
  REQUIRE(write().status == 0);
  const std::string before = read_file(folder / "inventory.yml", kMiB);
  const auto [from, to, message] = GENERATE(table<std::string, std::string, std::string>({
      {"192.0.2.1:7000", "0.0.0.0:7000", "bed.toml:6"},
      {"192.0.2.1:7000", "127.0.0.1:7000", "bed.toml:6: other hosts cannot reach node 'origin'"},
      {"site.key", "gone.key", "bed.toml:18"},
      {"h.lua", "gone.lua", "bed.toml:1"},
      {"links = [",
       "nodes.'..' = { overlay = '192.0.2.4:1', admin = '192.0.2.4:2' }\nlinks = [{ between = ['..', 'no'] "
       "}, ",
       "may not begin with"},
  }));
  change(from, to);
  const Ran ran = write();
  CHECK(ran.status == 1);
  CHECK_THAT(ran.errors, Contains(message));
  CHECK(read_file(folder / "inventory.yml", kMiB) == before);
  CHECK(files_of("no").size() == 9);
}

TEST_CASE_METHOD(Deployed, "inventory replaces only what it wrote, and says when keys are missing") {
  REQUIRE(write().status == 0);
  fs::create_directories(folder / "nodes/gone");
  fs::create_directories(folder / "group_vars");
  REQUIRE(write().status == 0);
  CHECK(!fs::exists(folder / "nodes/gone"));
  CHECK(fs::exists(folder / "group_vars"));

  const fs::path keys = scratch.path() / "bed.keys";
  CHECK_THAT(run_hopcache({"inventory", file, "-o", keys}).errors, Contains("name another folder"));
  REQUIRE(fs::remove(keys / "nodes/no.key"));
  CHECK_THAT(write().errors, Contains("no.key") && Contains("hopcache keys"));
  fs::remove_all(keys);
  CHECK_THAT(write().errors, Contains("hopcache keys"));
}

}  // namespace hc::test
