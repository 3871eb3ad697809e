#include "base/error.hpp"
#include "cli/commands.hpp"

namespace hopcache::cli {

int inventory(const InventoryOptions& /*options*/) { throw Error("inventory is not built yet"); }

}  // namespace hopcache::cli
