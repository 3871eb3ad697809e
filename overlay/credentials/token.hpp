#pragma once

#include <filesystem>
#include <string>

#include "base/hash.hpp"

namespace hc::credentials {

/// $HOPCACHE_TOKEN_FILE, or else hopcache/token in the user's state folder.
std::filesystem::path token_path();

/// The secret that links, the client shim and the admin API ask for. Both throw Error.
std::string read_token();
std::string read_or_create_token();

/// Shows that the sender has the token, without giving the token away. The side that dials and the side that
/// answers have different proofs.
Digest proof_of_token(std::string_view token, bool dialling, std::string_view from, std::string_view to);
/// Compares in a time that does not depend on where the two differ.
bool same_secret(std::string_view a, std::string_view b);

}  // namespace hc::credentials
