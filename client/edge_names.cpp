#include "client/edge_names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"

namespace hopcache::client {
namespace {

std::string without_secure_port(std::string host) {
  constexpr std::string_view kPort = ":443";
  if (host.ends_with(kPort)) host.resize(host.size() - kPort.size());
  return host;
}

}  // namespace

http::Url parse_page_url(std::string_view text) {
  if (text.starts_with('/') && http::is_target(text)) return {"http", {}, std::string(text)};
  auto url = http::parse_url(text);
  if (url && (url->scheme == "http" || url->scheme == "https")) return std::move(*url);
  throw Error(fmt::format("'{}' is neither a URL, such as http://example.org/page, nor a path", text));
}

std::vector<std::string> edge_names(const mesh::Testbed& testbed) {
  std::vector<std::string> names;
  for (const mesh::NodeConfig& edge : testbed.nodes) {
    for (const auto& [listener, is_secure] : {std::pair(edge.http, false), std::pair(edge.https, true)}) {
      if (!listener) continue;
      std::vector<std::string> hosts{listener->address.host, "localhost"};
      if (listener->address.is_wildcard() && edge.overlay)
        hosts.insert(hosts.end(), {"127.0.0.1", edge.overlay->address.host});
      for (const std::string& host : hosts) {
        const std::string name = mesh::parse_host(Address{host, listener->address.port}.text());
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

}  // namespace hopcache::client
