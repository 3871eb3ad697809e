#include "client/edge_names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/host_name.hpp"
#include "overlay/config/edge_aliases.hpp"

namespace hc::client {
namespace {

std::string without_secure_port(std::string host) {
  constexpr std::string_view kPort = ":443";
  if (host.ends_with(kPort)) host.resize(host.size() - kPort.size());
  return host;
}

/// An edge whose name has no address is not running, and must not stop a command that is for the others.
std::string address_of_listener(const config::ListenAddress& listener) {
  try {
    return listener.resolve().host;
  } catch (const Error&) {
    return listener.address.host;
  }
}

}  // namespace

http::Url parse_page_url(std::string_view text) {
  if (text.starts_with('/') && http::is_target(text)) return {"http", {}, std::string(text)};
  auto url = http::parse_url(text);
  if (url && (url->scheme == "http" || url->scheme == "https")) return std::move(*url);
  throw Error(fmt::format("'{}' is neither a URL, such as http://example.org/page, nor a path", text));
}

std::vector<std::string> edge_names(const config::Testbed& testbed) {
  std::vector<std::string> names;
  std::ranges::transform(testbed.listener_names, std::back_inserter(names), without_secure_port);
  for (const config::NodeConfig& edge : testbed.nodes) {
    for (const auto& [listener, is_secure] : {std::pair(edge.http, false), std::pair(edge.https, true)}) {
      if (!listener) continue;
      std::vector<std::string> hosts{address_of_listener(*listener), "localhost"};
      if (listener->address.is_wildcard() && edge.overlay)
        hosts.insert(hosts.end(), {"127.0.0.1", edge.overlay->address.host});
      std::erase_if(hosts, [](const std::string& host) { return host != "localhost" && is_host_name(host); });
      std::ranges::copy(config::edge_aliases(testbed, edge), std::back_inserter(hosts));
      for (const std::string& host : hosts) {
        const std::string name = config::parse_host(Address{host, listener->address.port}.text());
        names.push_back(is_secure ? without_secure_port(name) : name);
      }
    }
  }
  return names;
}

std::string host_in_key(const http::Url& url, const std::vector<std::string>& edges) {
  std::string host = url.scheme == "https" ? without_secure_port(url.host) : url.host;
  if (std::ranges::count(edges, host) != 0) host.clear();
  return host;
}

}  // namespace hc::client
