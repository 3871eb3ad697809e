#include "overlay/config/testbed.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>

#include "base/error.hpp"
#include "base/file.hpp"
#include "capsules/shipped.hpp"
#include "http/target.hpp"
#include "rules/shipped.hpp"

namespace hc::config {

Address ListenAddress::resolve() const {
  try {
    return resolved(address);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", source, error.what()));
  }
}

mesh::AdvertisedSite SiteConfig::announcement() const {
  if (name.starts_with("*.")) return {name, "www" + name.substr(1), policy};
  if (name != "*") return {name, name, policy};
  const ServerConfig& server = first_server();
  return {name, server.host.empty() ? parse_host(server.address.text()) : server.host, policy};
}

std::string parse_host(std::string_view text) {
  if (!http::is_authority(text)) throw Error(fmt::format("'{}' is not a host, such as example.org", text));
  std::string host;
  http::append_normal_host(host, text);
  return host;
}

std::string parse_site_name(std::string_view text) {
  if (!http::is_site_name(text))
    throw Error(
        fmt::format(R"(site '{}' must be a host or "*", or a wildcard such as "*.example.org")", text));
  if (text == "*") return std::string(text);
  return text.starts_with("*.") ? "*." + parse_host(http::without_port(text.substr(2))) : parse_host(text);
}

ServerConfig parse_server_url(std::string_view url) {
  const auto parsed = http::parse_url(url);
  if (!parsed || (parsed->scheme != "http" && parsed->scheme != "https") || parsed->target != "/") {
    throw Error(
        fmt::format("'{}' is not a server; give a URL without a path, as in http://127.0.0.1:8000", url));
  }
  if (parsed->scheme == "http") return {.address = parse_address(parsed->host, 80)};
  // The parsed host has lost a port of 80, which is no default here.
  const std::string_view rest = url.substr(url.find("://") + 3);
  std::string host = http::to_lower(rest.substr(0, rest.find_first_of("/?#")));
  const Address server = parse_address(host, 443);
  if (server.port == 443) host = std::string(http::without_port(host));
  return {.address = server, .host = host, .tls_name = server.host};
}

std::vector<std::string> NodeConfig::urls() const {
  std::vector<std::string> all;
  for (const auto& [scheme, listener] : {std::pair("http://", http), std::pair("https://", https)}) {
    if (!listener) continue;
    Address address = listener->address;
    if (address.is_wildcard() && overlay && !cluster) address.host = overlay->address.host;
    all.push_back(scheme + address.text());
  }
  return all;
}

const NodeConfig& Testbed::node(std::string_view name) const {
  if (const auto found = std::ranges::find(nodes, name, &NodeConfig::name); found != nodes.end())
    return *found;
  std::vector<std::string_view> names;
  names.reserve(nodes.size());
  for (const NodeConfig& known : nodes) names.emplace_back(known.name);
  throw Error(fmt::format("unknown node '{}'; the nodes are {}", name, fmt::join(names, ", ")));
}

ee::NodeName Testbed::name_replica(ee::NodeName name) {
  if (!is_cluster()) return name;
  if (std::array<char, HOST_NAME_MAX + 1> host{}; name.empty() && gethostname(host.data(), host.size()) == 0)
    name = host.data();
  if (!mesh::is_node_name(name)) {
    throw Error(fmt::format(
        "'{}' cannot name a replica; give --name up to 63 letters, digits, '-', '_' and '.'", name));
  }
  if (nodes.size() == 1) nodes.front().name = name;
  return name;
}

ee::CodePtr Testbed::read_heuristic() const {
  try {
    return capsules::read_program(heuristic, parameters, folder);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", heuristic_source, error.what()));
  }
}

ee::CodePtr Testbed::read_rules(const SiteConfig& site) const {
  try {
    return site.rules.empty() ? nullptr : rules::read_rules(site.rules, site.rules_parameters, folder);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", site.rules_source, error.what()));
  }
}

std::optional<credentials::Credentials> find_credentials(const Testbed& testbed) {
  if (testbed.is_cluster()) return std::nullopt;
  if (!testbed.credentials.empty() && is_there(testbed.credentials)) {
    credentials::Credentials found{testbed.credentials};
    found.check_format();
    return found;
  }
  const std::string remedy = fmt::format("make them with `hopcache keys {}`", testbed.file.string());
  if (!testbed.credentials_source.empty()) {
    throw Error(fmt::format("{}: there are no credentials in {}; {}", testbed.credentials_source,
                            testbed.credentials.string(), remedy));
  }
  for (const NodeConfig& node : testbed.nodes) {
    for (const auto& listener : {node.overlay, node.admin}) {
      if (!listener || listener->address.is_loopback() || listener->resolve().is_loopback()) continue;
      throw Error(fmt::format("{}: {} is not a loopback address, so the testbed needs credentials; {}",
                              listener->source, listener->address.text(), remedy));
    }
  }
  return std::nullopt;
}

}  // namespace hc::config
