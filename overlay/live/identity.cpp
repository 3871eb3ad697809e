#include "overlay/live/identity.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "overlay/credentials/credentials.hpp"
#include "overlay/credentials/token.hpp"

namespace hc::live {

Identity read_identity(const config::Testbed& testbed, const config::NodeConfig& node) {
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
