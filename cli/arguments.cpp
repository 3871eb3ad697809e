#include "cli/arguments.hpp"

#include <fmt/core.h>

#include "cli/commands.hpp"

namespace hopcache::cli {

ee::Parameters parse_pairs(std::string_view flag, const std::vector<std::string>& pairs) {
  ee::Parameters parameters;
  for (const std::string& pair : pairs) {
    const auto equals = pair.find('=');
    if (equals == 0 || equals == std::string::npos)
      throw Error(fmt::format("{}: '{}' is not KEY=VALUE", flag, pair));
    parameters[pair.substr(0, equals)] = pair.substr(equals + 1);
  }
  return parameters;
}

mesh::Testbed Target::read() const {
  if (!testbed.empty()) return mesh::read_testbed(testbed);
  if (admin.empty()) throw Error("give --testbed FILE, or --admin ADDR for a node that stands alone");
  const mesh::ListenAddress address{parse_flag("--admin", admin, parse_listen_address), "--admin"};
  return {.nodes = {{.name = std::string(kLoneNode), .admin = address, .sites = {{.name = "*"}}}}};
}

}  // namespace hopcache::cli
