#include "overlay/config/node_settings.hpp"

#include <algorithm>
#include <catch2/catch.hpp>
#include <set>

#include "overlay/config/flags.hpp"

namespace hc::test {
namespace {

config::Testbed lone_with(config::FlagValues flags) {
  flags.insert({{"--listen", {"127.0.0.1:8080"}}, {"--origin", {"http://127.0.0.1:8000"}}});
  return config::read_flags(flags);
}

TEST_CASE("each key and each flag is declared once, and after the flag that it needs") {
  const auto settings = config::node_settings();
  std::set<std::pair<config::Scope, std::string_view>> keys;
  std::set<std::string_view> flags;
  for (const config::NodeSetting& setting : settings) {
    CAPTURE(setting.key);
    CHECK(keys.emplace(setting.scope, setting.key).second);
    CHECK((setting.flag.name.empty() || flags.insert(setting.flag.name).second));
    CHECK((setting.scope == config::Scope::node || (setting.keep == nullptr && setting.deployed_as.empty())));
    const auto is_needed = [&](const config::NodeSetting& other) {
      return other.flag.name == setting.flag.needs && other.flag.place < setting.flag.place;
    };
    CHECK((setting.flag.needs.empty() || std::ranges::any_of(settings, is_needed)));
  }
}

TEST_CASE("flags give a testbed of one node") {
  const config::Testbed testbed = lone_with({{"--limit", {"header_size=128KiB"}},
                                             {"--purge-from", {"127.0.0.0/8", "::1"}},
                                             {"--compress", {"true"}},
                                             {"--host", {"Site.test"}},
                                             {"--access-log", {""}}});
  const config::NodeConfig& node = testbed.node(config::kLoneNode);
  CHECK(testbed.heuristic == "leave-copy-everywhere");
  CHECK(testbed.limits.header_size == 128 * kKiB);
  CHECK(node.cache == 256 * kMiB);
  CHECK(node.purge_from.value().size() == 2);
  CHECK(node.access_log.empty());
  CHECK(node.sites.at(0).compresses);
  CHECK(node.sites.at(0).first_server().host == "site.test");
}

TEST_CASE("an error in a flag names the flag") {
  using Catch::StartsWith;
  CHECK_THROWS_WITH(lone_with({{"--cache", {"lots"}}}), StartsWith("--cache: "));
  CHECK_THROWS_WITH(lone_with({{"--trusted-proxy", {"nobody"}}}), StartsWith("--trusted-proxy: "));
  CHECK_THROWS_WITH(lone_with({{"--limit", {"header_size=lots"}}}), StartsWith("--limit header_size: "));
  CHECK_THROWS_WITH(lone_with({{"--disk", {"1GiB"}}}), "a disk needs both --disk SIZE and --disk-path DIR");
}

TEST_CASE("a reload keeps and names the settings that only a restart applies") {
  const config::NodeConfig running = lone_with({{"--disk", {"1GiB"}}, {"--disk-path", {"a"}}}).nodes.at(0);
  config::NodeConfig next = lone_with({{"--disk", {"2GiB"}},
                                       {"--disk-path", {"b"}},
                                       {"--threads", {"2"}},
                                       {"--eviction", {"fifo"}},
                                       {"--state", {"c"}},
                                       {"--cache", {"1MiB"}}})
                                .nodes.at(0);
  CHECK(config::keep_until_restart(next, running) ==
        std::vector<std::string>{"threads", "disk_path", "state", "eviction"});
  CHECK((next.threads == 1 && next.disk.size == running.disk.size && next.cache == kMiB));
  CHECK(config::keep_until_restart(next, running).empty());
}

}  // namespace
}  // namespace hc::test
