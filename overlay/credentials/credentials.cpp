#include "overlay/credentials/credentials.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/file.hpp"

namespace hc::credentials {

void Credentials::check_format() const {
  if (!is_there(format())) {
    throw Error(
        fmt::format("{}: it has no file 'format', so `hopcache keys` did not make it", folder.string()));
  }
  const std::string found = read_file(format(), kKiB);
  if (found == kFormat) return;
  throw Error(fmt::format("{}: it says '{}', and this hopcache reads only '{}'", format().string(),
                          found.substr(0, found.find('\n')), kFormat.substr(0, kFormat.size() - 1)));
}

std::optional<Credentials> find_credentials(const Testbed& testbed) {
  if (!testbed.credentials.empty() && is_there(testbed.credentials)) {
    Credentials credentials{testbed.credentials};
    credentials.check_format();
    return credentials;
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

}  // namespace hc::credentials
