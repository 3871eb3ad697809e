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

}  // namespace hc::credentials
