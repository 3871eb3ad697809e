// hopcache in one combination of its features, in front of awkward servers.
#pragma once

#include "base/file.hpp"
#include "tests/support/processes.hpp"
#include "tests/transparency/servers.hpp"

namespace hc::test {

struct Features {
  enum class Way : std::uint8_t {
    /// The workers answer the hits, at a lone node or at the end of a path.
    one_node,
    path,
    /// The edge keeps nothing, so every hit is answered on the thread of the node above it.
    path_without_edge_cache,
  };
  static constexpr unsigned kCombinations = 3 * 4 * 2 * 2 * 2 * 2;

  Way way = Way::one_node;
  std::string rules{};
  bool compresses = false;
  bool has_disk = false;
  std::size_t servers = 1;
  unsigned workers = 1;
  bool servers_speak_http_1_0 = false;

  /// Any `kCombinations` numbers in a row give every combination, and a few in a row give each feature.
  static Features numbered(unsigned number) {
    constexpr unsigned kStride = 77;
    unsigned rest = number * kStride % kCombinations;
    const auto take = [&](unsigned choices) { return std::exchange(rest, rest / choices) % choices; };
    return {static_cast<Way>(take(3)),
            std::array{"", "standard", "wordpress", "mediawiki"}.at(take(4)),
            take(2) == 1,
            take(2) == 1,
            1 + 2 * take(2),
            1 + 2 * take(2),
            number % 5 == 4};
  }

  std::string text() const {
    constexpr std::array kWays{"one node", "a path", "a path without a cache at the edge"};
    return fmt::format("{}, rules '{}', {} workers, {} servers{}{}{}",
                       kWays.at(static_cast<std::size_t>(way)), rules, workers, servers,
                       servers_speak_http_1_0 ? " of HTTP/1.0" : "", compresses ? ", compression" : "",
                       has_disk ? ", a disk" : "");
  }
};

class Setup {
 public:
  explicit Setup(const Features& features)
      : servers(features.servers, features.servers_speak_http_1_0), cluster("", {.by_hand = true}) {
    replace_file(cluster.file(), testbed(features));
    cluster.restart();
  }

  AwkwardServers servers;
  Cluster cluster;

 private:
  std::string node(const std::string& name, const Features& features, bool has_cache) const {
    std::string text =
        fmt::format("[nodes.{}]\noverlay = '{}'\nadmin = '{}'\nthreads = {}\n", name,
                    cluster.overlay(name).text(), cluster.admin(name).text(), features.workers);
    if (name == "edge") text += "http = '" + cluster.edge().text() + "'\n";
    if (!has_cache) return text + "cache = '0'\n";
    // So little memory leaves most hits to the disk.
    return text + (features.has_disk ? "cache = '4KiB'\ndisk = '128MiB'\ndisk_path = '" + name + "'\n"
                                     : "cache = '64MiB'\n");
  }

  std::string testbed(const Features& features) const {
    std::string urls;
    for (const Origin& twin : servers.twins()) urls += (urls.empty() ? "'" : ", '") + twin.url() + "'";
    const std::string site =
        fmt::format("sites.'*' = {{ server = [{}], compress = {}{} }}\n", urls, features.compresses,
                    features.rules.empty() ? "" : ", rules = '" + features.rules + "'");
    const std::string common =
        "heuristic = 'leave-copy-everywhere'\nlimits = { link_timeout = '60s', drain_timeout = '100ms' }\n";
    if (features.way == Features::Way::one_node) return common + node("edge", features, true) + site;
    return common + "links = [{ between = ['origin', 'core'] }, { between = ['core', 'edge'] }]\n" +
           node("origin", features, false) + site + node("core", features, true) +
           node("edge", features, features.way == Features::Way::path);
  }
};

}  // namespace hc::test
