#include "client/access.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "overlay/credentials/token.hpp"

namespace hc::client {

Access::Access(const config::Testbed& testbed) : credentials(config::find_credentials(testbed)) {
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

}  // namespace hc::client
