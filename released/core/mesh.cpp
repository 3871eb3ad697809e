// The functions of released/include/overlay/mesh.
#include "released/core/status.hpp"
#include "released/core/testbed.hpp"

namespace hopcache::mesh {

using boundary::as;
using boundary::guarded;
namespace config = hc::config;

bool is_node_name(std::string_view name) { return hc::mesh::is_node_name(name); }

Address ListenAddress::resolve() const {
  return guarded([this] { return as<Address>(as<config::ListenAddress>(*this).resolve()); });
}

std::string parse_host(std::string_view text) {
  return guarded([&] { return config::parse_host(text); });
}
std::string parse_site_name(std::string_view text) {
  return guarded([&] { return config::parse_site_name(text); });
}
SiteConfig parse_server_url(std::string_view url) {
  return guarded(
      [&] { return as<SiteConfig>(config::SiteConfig{.servers{{"", {config::parse_server_url(url)}}}}); });
}

void SiteConfig::set_host(std::string_view text) { host = text == "*" ? std::string() : parse_host(text); }

AnnouncedSite SiteConfig::announcement() const {
  return {name, guarded([this] { return as<config::SiteConfig>(*this).announcement().canonical_host; }),
          policy};
}

std::vector<ListenAddress> NodeConfig::listeners() const {
  return as<std::vector<ListenAddress>>(as<config::NodeConfig>(*this).listeners());
}
std::vector<std::string> NodeConfig::urls() const { return as<config::NodeConfig>(*this).urls(); }

const NodeConfig& Testbed::node(std::string_view name) const {
  config::Testbed names;
  for (const NodeConfig& known : nodes) names.nodes.push_back({.name = known.name});
  return nodes[guarded([&] { return static_cast<std::size_t>(&names.node(name) - names.nodes.data()); })];
}

ee::CodePtr Testbed::read_heuristic() const {
  return guarded([this] { return as<ee::CodePtr>(as<config::Testbed>(*this).read_heuristic()); });
}

Testbed read_testbed(const std::filesystem::path& file) {
  return guarded([&] { return as<Testbed>(config::read_testbed(file)); });
}
Testbed parse_testbed(std::string_view text, const std::filesystem::path& file) {
  return guarded([&] { return as<Testbed>(config::parse_testbed(text, file)); });
}

std::string to_json(const Status& status) {
  return guarded([&] { return hc::status::to_json(as<hc::status::Status>(status)); });
}
std::string to_json(const std::vector<Status>& nodes) {
  return guarded([&] { return hc::status::to_json(as<std::vector<hc::status::Status>>(nodes)); });
}
Status status_from_json(std::string_view text) {
  return guarded([&] { return as<Status>(hc::status::status_from_json(text)); });
}

}  // namespace hopcache::mesh
