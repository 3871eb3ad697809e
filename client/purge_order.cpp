#include "client/purge_order.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "base/error.hpp"
#include "http/target.hpp"

namespace hopcache::client {
namespace {

std::uint64_t new_id() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>(1)(device);
}

bool names_an_edge(const mesh::Testbed& testbed, const std::string& host) {
  return std::ranges::any_of(testbed.nodes, [&](const mesh::NodeConfig& node) {
    return node.http && (host == mesh::parse_host(node.http->address.text()) ||
                         host == mesh::parse_host(Address{"localhost", node.http->address.port}.text()));
  });
}

}  // namespace

ee::Purge purge_of_url(const mesh::Testbed& testbed, std::string_view url, bool as_prefix) {
  auto parsed = url.starts_with('/') && http::is_target(url) ? http::Url{"http", {}, std::string(url)}
                                                             : http::parse_url(url);
  if (!parsed || (parsed->scheme != "http" && parsed->scheme != "https"))
    throw Error(fmt::format("'{}' is neither a URL, such as http://example.org/page, nor a path", url));
  if (names_an_edge(testbed, parsed->host)) parsed->host.clear();
  return {.scope = as_prefix ? ee::Purge::Scope::prefix : ee::Purge::Scope::page,
          .subject = parsed->host + parsed->target,
          .id = new_id()};
}

ee::Purge purge_of_tag(std::string_view tag) {
  if (tag.empty() || !http::is_field_text(tag) || tag.find_first_of(" \t,") != std::string_view::npos)
    throw Error(fmt::format(
        "--tag: '{}' is not a tag, which has no spaces or commas; repeat --tag for several", tag));
  return {.scope = ee::Purge::Scope::tag, .subject = std::string(tag), .id = new_id()};
}

}  // namespace hopcache::client
