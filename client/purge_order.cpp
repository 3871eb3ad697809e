#include "client/purge_order.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "client/edge_names.hpp"
#include "overlay/mesh/topology.hpp"

namespace hc::client {
namespace {

std::uint64_t new_id(std::mt19937_64& random) {
  return std::uniform_int_distribution<std::uint64_t>(1)(random);
}

std::uint64_t random_seed() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>()(device);
}

/// A browser shows spaces and a fragment in its address bar, and sends neither.
std::string as_requested(std::string_view url) {
  std::string text;
  const bool has_path = url.starts_with('/') || url.find("://") != std::string_view::npos;
  for (const char c : url.substr(0, url.find('#'))) text += c == ' ' && has_path ? "%20" : std::string(1, c);
  return text;
}

/// As ee::Routes::site_for finds it. Empty if there is none.
std::string default_host(const config::Testbed& testbed) {
  mesh::Topology map;
  for (const config::NodeConfig& node : testbed.nodes) {
    mesh::Advert advert{.node = node.name};
    for (const config::SiteConfig& site : node.sites) advert.sites.push_back(site.announcement());
    map.set(std::move(advert));
  }
  const auto site = map.site_for({}, {});
  return site ? std::string(site->canonical_host) : std::string();
}

}  // namespace

// Only a URL that names an edge needs the default host, which the stand-in for a lone node's testbed lacks.
PurgeMaker::PurgeMaker(const config::Testbed& testbed)
    : edge_names_(edge_names(testbed)),
      default_host_(edge_names_.empty() ? std::string() : default_host(testbed)),
      random_(random_seed()) {}

ee::Purge PurgeMaker::of_url(std::string_view url, bool as_prefix) {
  const http::Url parsed = parse_page_url(as_requested(url));
  std::string host = host_in_key(parsed, edge_names_);
  if (host.empty() && !parsed.host.empty()) host = default_host_;
  return {.scope = as_prefix ? ee::Purge::Scope::prefix : ee::Purge::Scope::page,
          .subject = host + parsed.target,
          .id = new_id(random_)};
}

ee::Purge PurgeMaker::of_tag(std::string_view tag) {
  if (tag.empty() || !http::is_field_text(tag) || tag.find_first_of(" \t,") != std::string_view::npos)
    throw Error(fmt::format(
        "--tag: '{}' is not a tag, which has no spaces or commas; repeat --tag for several", tag));
  return {.scope = ee::Purge::Scope::tag, .subject = std::string(tag), .id = new_id(random_)};
}

}  // namespace hc::client
