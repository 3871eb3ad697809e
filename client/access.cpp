#include "client/access.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "overlay/credentials/cluster_secret.hpp"
#include "overlay/credentials/token.hpp"
#include "overlay/status/description.hpp"

namespace hc::client {

Access::Access(const config::Testbed& testbed) : credentials(config::find_credentials(testbed)) {
  if (const auto& cluster = testbed.nodes.empty() ? std::nullopt : testbed.nodes.front().cluster) {
    is_cluster = true;
    tls = io::Tls::for_cluster(credentials::operators_pass(cluster->secrets));
    return;
  }
  if (!credentials) {
    token = credentials::read_token();
    return;
  }
  if (!is_there(credentials->client_key())) {
    throw Error(fmt::format("{} is missing; this needs the operator's credentials, and a node's will not do",
                            credentials->client_key().string()));
  }
  tls = io::Tls::for_testbed(credentials->authority(), credentials->client_certificate(),
                             credentials->client_key());
}

io::CallRequest Access::authorized(io::CallRequest request, const ee::NodeName& node) const {
  request.fields.add("Authorization", "Bearer " + (tls ? "certificate" : token));
  if (is_cluster && !node.empty()) request.fields.add(status::kReplicaField, node);
  return request;
}

}  // namespace hc::client
