#include "client/node_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "base/file.hpp"
#include "base/hash.hpp"
#include "overlay/config/node_settings.hpp"
#include "overlay/config/setting.hpp"

namespace hc::client {
namespace {

constexpr ByteCount kLargestFile = 16 * kMiB;

std::string digest(std::string_view text) { return to_hex(view(sha256(text))).substr(0, 32); }

std::string as_text(const toml::table& table) {
  std::ostringstream text;
  text << toml::toml_formatter(table, toml::format_flags::allow_unicode_strings) << '\n';
  return std::move(text).str();
}

/// Of another node, only where it is and that it has sites.
toml::table outline_of(std::string_view name, const toml::table& node) {
  toml::table outline;
  for (const char* key : {"overlay", "admin"}) outline.insert(key, node.at(key));
  // Behind a proxy, an edge has clients of both schemes.
  for (const char* key : {"http", "trusted_proxies"}) {
    if (node.contains("http") && node.contains("trusted_proxies")) outline.insert(key, node.at(key));
  }
  // An origin node keeps its purges over a restart if any node has a disk.
  if (node.contains("disk")) {
    outline.insert("disk", "1MiB");
    outline.insert("disk_path", "/var/cache/hopcache/" + std::string(name));
  }
  if (const auto* sites = node["sites"].as_table()) {
    toml::table servers;
    for (const auto& [host, site] : *sites)
      servers.insert(host, site.is_table() ? site.as_table()->at("server") : site);
    outline.insert("sites", std::move(servers));
  }
  return outline;
}

class Packer {
 public:
  Packer(const config::Testbed& testbed, const toml::table& given, const config::NodeConfig& node)
      : testbed_(testbed),
        given_(given),
        node_(node),
        common_(given),
        own_(*given["nodes"][node.name].as_table()) {
    common_.erase("nodes");
    common_.erase("links");
  }

  NodeFiles pack(const credentials::Credentials& credentials) && {
    packed_.name = node_.name;
    packed_.files["format"] = "hopcache-node 1\n";
    take_credentials(credentials);
    take_programs();
    for (const config::NodeSetting& setting : config::node_settings()) {
      if (!setting.deployed_as.empty()) take_each(setting.key, setting.deployed_as);
    }
    take_sites_files();
    own_.insert_or_assign("state", "/var/lib/hopcache/" + node_.name);
    if (own_.contains("disk")) own_.insert_or_assign("disk_path", "/var/cache/hopcache/" + node_.name);
    if (own_.contains("access_log"))
      own_.insert_or_assign("access_log", "/var/log/hopcache/" + node_.name + "/access.log");
    take_digests();
    packed_.files["testbed.toml"] = "# Written by `hopcache inventory`.\n" + as_text(whole_testbed());
    return std::move(packed_);
  }

 private:
  /// Packs the file that `table` names under `key`, and makes it name the copy. `given` has the line.
  void take(toml::table& table, toml::node_view<const toml::node> given, std::string_view key,
            std::string_view as, const std::string& parameters = {}) {
    if (!table.contains(key)) return;
    packed_.files[std::string(as)] =
        config::Setting(*given[key].node(), std::string(key)).parse([&](const std::string& path) {
          return read_file(testbed_.folder / path.substr(0, path.size() - parameters.size()), kLargestFile);
        });
    table.insert_or_assign(key, std::string(as) + parameters);
  }

  void take_program(toml::table& table, toml::node_view<const toml::node> given, const char* key) {
    const std::string name = table[key].value_or(std::string());
    const bool is_heuristic = std::string_view(key) == "heuristic";
    const std::string file(is_heuristic ? name : capsules::eviction_file(name));
    if (file.empty() || (is_heuristic && capsules::is_shipped_name(name))) return;
    const std::string copy = fmt::format("{}.{}", key, file.ends_with(".so") ? "so" : "lua");
    take(table, given, key, copy, name.substr(file.size()));
    if (const Bytes data = capsules::read_program(file, {}, testbed_.folder)->data(); !data.empty())
      packed_.files[capsules::data_file_of(copy)] = data.view();
  }

  void take_programs() {
    const toml::node_view<const toml::node> root(&given_);
    take_program(common_, root, "heuristic");
    if (own_.contains("eviction")) common_.erase("eviction");
    take_program(common_, root, "eviction");
    take_program(own_, given_own(), "eviction");
  }

  /// The node's own key may have a list of files.
  void take_each(std::string_view key, std::string_view as) {
    toml::array* const list = own_[key].as_array();
    if (list == nullptr) return take(own_, given_own(), key, as);
    list->clear();
    for (const config::Setting& file :
         config::Setting(*given_own()[key].node(), std::string(key)).one_or_more()) {
      const std::string copy = fmt::format("{}.{}", as, list->size() + 1);
      packed_.files[copy] = file.parse(
          [&](const std::string& path) { return read_file(testbed_.folder / path, kLargestFile); });
      list->push_back(copy);
    }
  }

  void take_sites_files() {
    auto* sites = own_["sites"].as_table();
    if (sites == nullptr) return;
    int number = 0;
    for (auto&& [name, site] : *sites) {
      auto* table = site.as_table();
      if (table == nullptr) continue;
      take(*table, given_own()["sites"][name], "authority", fmt::format("server-authority-{}.pem", ++number));
      if (!capsules::is_shipped_name((*table)["rules"].value_or(std::string())))
        take(*table, given_own()["sites"][name], "rules", fmt::format("rules-{}.lua", number));
    }
  }

  void take_credentials(const credentials::Credentials& from) {
    for (const auto& path : {from.format(), from.authority(), from.operator_public_key(),
                             from.node_certificate(node_.name), from.node_key(node_.name)}) {
      try {
        packed_.files["keys" / path.lexically_relative(from.folder)] = read_file(path, kLargestFile);
      } catch (const Error& error) {
        throw Error(
            fmt::format("{}; `hopcache keys` makes the credentials of node '{}'", error.what(), node_.name));
      }
    }
    common_.insert_or_assign("credentials", "keys");
  }

  void take_digests() {
    toml::table fixed = common_;
    toml::table own = own_;
    std::vector<std::string_view> reloaded_files{"rules-", "server-authority-"};
    for (const config::NodeSetting& setting : config::node_settings()) {
      if (setting.scope != config::Scope::node || setting.keep != nullptr) continue;
      own.erase(setting.key);
      if (!setting.deployed_as.empty()) reloaded_files.push_back(setting.deployed_as);
    }
    fixed.erase("limits");
    for (const auto& [key, member] : config::kLimitsReadAtStart) {
      if (const auto limit = common_["limits"][key]) fixed.insert(key, *limit.node());
    }
    std::string at_start = as_text(fixed) + as_text(own);
    std::string at_reload = as_text(common_) + as_text(own_);
    for (const auto& [path, content] : packed_.files) {
      const bool is_reloaded =
          std::ranges::any_of(reloaded_files, [&](auto start) { return path.starts_with(start); });
      (is_reloaded ? at_reload : at_start) += path + digest(content);
    }
    for (const mesh::Neighbour& neighbour : node_.neighbours) {
      const config::NodeConfig& other = testbed_.node(neighbour.name);
      at_reload +=
          fmt::format("{} {} {} {}\n", other.name, other.overlay ? other.overlay->address.text() : "",
                      neighbour.cost, to_seconds(neighbour.delay));
      const auto [in, out] = neighbour.conditions();
      for (const mesh::Conditions& way : {in, out}) {
        if (way != mesh::Conditions{neighbour.delay})
          at_reload += fmt::format("{} {} {} {}\n", way == in, way.delay.count(), way.mbps, way.loss);
      }
    }
    // What a node does for its own sites depends on who else has them, and on the edges' schemes.
    for (const config::NodeConfig& other :
         node_.sites.empty() ? std::vector<config::NodeConfig>() : testbed_.nodes) {
      for (const config::SiteConfig& site : other.sites) at_reload += site.name + " ";
      if (given_["nodes"][other.name]["trusted_proxies"]) at_reload += other.name;
    }
    packed_.started_with.insert(digest(at_start));
    packed_.reloaded_with = digest(at_reload);
  }

  toml::table whole_testbed() const {
    toml::table nodes;
    for (const auto& [name, node] : *given_["nodes"].as_table())
      nodes.insert(name, name == node_.name ? own_ : outline_of(name.str(), *node.as_table()));
    toml::table whole = common_;
    whole.insert("nodes", std::move(nodes));
    if (const auto* links = given_.get("links")) whole.insert("links", *links);
    return whole;
  }

  toml::node_view<const toml::node> given_own() const { return given_["nodes"][node_.name]; }

  const config::Testbed& testbed_;
  const toml::table& given_;
  const config::NodeConfig& node_;
  /// The top level and the node's own table, as they will be on its host.
  toml::table common_;
  toml::table own_;
  NodeFiles packed_;
};

}  // namespace

std::vector<NodeFiles> node_files(const config::Testbed& testbed, const std::filesystem::path& file,
                                  const credentials::Credentials& credentials) {
  const toml::table given = config::parse_toml(read_file(file, kLargestFile), file);
  std::vector<NodeFiles> all;
  all.reserve(testbed.nodes.size());
  for (const config::NodeConfig& node : testbed.nodes)
    all.push_back(Packer(testbed, given, node).pack(credentials));
  return all;
}

}  // namespace hc::client
