// The conversions of a testbed and its parts.
#pragma once

#include "overlay/config/testbed.hpp"
#include "released/core/values.hpp"
#include "released/include/overlay/mesh/testbed.hpp"

namespace hopcache::boundary {

HOPCACHE_CONVERT_BOTH_WAYS(ee::Limits, hc::ee::Limits, program_memory, program_instructions, soft_state,
                           program_faults, parked_capsules, code_timeout, transfers, collapse_timeout,
                           shared_buffer, transfer_memory, unsized_page, link_timeout, reroute_timeout,
                           drain_timeout, purge_log, subscriptions, header_size, target_size, connections,
                           header_timeout, idle_timeout, connect_timeout, server_timeout)
HOPCACHE_CONVERT_BOTH_WAYS(ee::SitePolicy, hc::ee::SitePolicy, consistency, lease, poll)
HOPCACHE_CONVERT_BOTH_WAYS(capsules::EvictionSetup, hc::capsules::EvictionSetup, name, program)
HOPCACHE_CONVERT_BOTH_WAYS(mesh::Neighbour, hc::mesh::Neighbour, name, cost, delay)
HOPCACHE_CONVERT_BOTH_WAYS(mesh::ListenAddress, hc::config::ListenAddress, address, source)

/// A released site has one server, which is the first inside.
template <>
inline mesh::SiteConfig as<mesh::SiteConfig>(const hc::config::SiteConfig& from) {
  const hc::config::ServerConfig& server = from.first_server();
  mesh::SiteConfig to{
      .server = as<Address>(server.address), .host = server.host, .tls_name = server.tls_name};
  HOPCACHE_COPY(name, policy, authority)
  return to;
}
template <>
inline hc::config::SiteConfig as<hc::config::SiteConfig>(const mesh::SiteConfig& from) {
  hc::config::SiteConfig to;
  HOPCACHE_COPY(name, policy, authority)
  to.servers[""].push_back({as<hc::Address>(from.server), from.host, from.tls_name});
  return to;
}

template <class To, class From>
To copy_node(const From& from) {
  To to;
  HOPCACHE_COPY(name, overlay, admin, http, https, cache, eviction, threads, sites, access_log, neighbours,
                state)
  return to;
}
/// A released node has one certificate, which is the first inside.
template <>
inline mesh::NodeConfig as<mesh::NodeConfig>(const hc::config::NodeConfig& from) {
  auto to = copy_node<mesh::NodeConfig>(from);
  if (!from.certificates.empty()) std::tie(to.certificate, to.key) = from.certificates.front();
  return to;
}
template <>
inline hc::config::NodeConfig as<hc::config::NodeConfig>(const mesh::NodeConfig& from) {
  auto to = copy_node<hc::config::NodeConfig>(from);
  if (!from.certificate.empty()) to.certificates.emplace_back(from.certificate, from.key);
  return to;
}

HOPCACHE_CONVERT_BOTH_WAYS(mesh::Testbed, hc::config::Testbed, heuristic, heuristic_source, parameters,
                           folder, limits, nodes, file, credentials, credentials_source)

}  // namespace hopcache::boundary
