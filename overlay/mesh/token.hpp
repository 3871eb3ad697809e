#pragma once

#include <filesystem>
#include <string>

namespace hopcache::mesh {

/// $HOPCACHE_TOKEN_FILE, or else hopcache/token in the user's state folder.
std::filesystem::path token_path();

/// The secret that links, the client shim and the admin API ask for. Both throw Error.
std::string read_token();
std::string read_or_create_token();

}  // namespace hopcache::mesh
