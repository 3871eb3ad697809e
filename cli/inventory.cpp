#include "client/inventory.hpp"

#include <fmt/format.h>

#include "base/text.hpp"
#include "cli/commands.hpp"

namespace hc::cli {

int inventory(const InventoryOptions& options) {
  for (const auto& [host, nodes] : client::write_inventory(options.testbed, options.output))
    fmt::print("{}: {}\n", host, fmt::join(nodes, ", "));
  fmt::print("wrote {}\n", printable((std::filesystem::path(options.output) / "inventory.yml").string()));
  return 0;
}

}  // namespace hc::cli
