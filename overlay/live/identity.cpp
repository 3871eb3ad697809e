#include "overlay/live/identity.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "base/host_name.hpp"
#include "io/listener.hpp"
#include "overlay/credentials/cluster_secret.hpp"
#include "overlay/credentials/credentials.hpp"
#include "overlay/credentials/token.hpp"

namespace hc::live {
namespace {

Identity replicas_identity(const config::NodeConfig& node, const config::ClusterConfig& cluster) {
  // For curl and browsers, which check the address that they have called.
  std::vector<std::string> addresses{"127.0.0.1", "::1"};
  for (std::string& host : node.admin ? io::hosts_of(node.admin->address) : std::vector<std::string>()) {
    if (!is_host_name(host) && host.find('%') == std::string::npos) addresses.push_back(std::move(host));
  }
  const openssl::Pass pass = credentials::replicas_pass(cluster.secrets, node.name, addresses);
  return {.links = io::Tls::for_cluster(pass),
          .admin = io::Tls::for_cluster(pass, io::Tls::Callers::operator_only)};
}

}  // namespace

Identity read_identity(const config::Testbed& testbed, const config::NodeConfig& node) {
  if (node.cluster) return replicas_identity(node, *node.cluster);
  const auto files = config::find_credentials(testbed);
  if (!files)
    return {.token = node.overlay || node.admin ? credentials::read_or_create_token() : std::string()};

  const auto certificate = files->node_certificate(node.name);
  if (!is_there(certificate)) {
    throw Error(fmt::format("{} has no certificate for node '{}'; add it with `hopcache keys {}`",
                            files->folder.string(), node.name, testbed.file.string()));
  }
  const auto tls_for = [&](io::Tls::Callers callers) {
    return io::Tls::for_testbed(files->authority(), certificate, files->node_key(node.name), callers);
  };
  Identity identity{.links = tls_for(io::Tls::Callers::nodes_and_operator),
                    .admin = tls_for(io::Tls::Callers::operator_only),
                    .operator_key = PublicKey(files->operator_public_key())};
  if (identity.links->own_node() != node.name)
    throw Error(fmt::format("{}: it is not the certificate of node '{}'", certificate.string(), node.name));
  return identity;
}

}  // namespace hc::live
