// The testbed of a node that stands alone, which the flags of `hopcache node` give in place of a file.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "overlay/config/testbed.hpp"

namespace hc::config {

/// The name of a node that stands alone.
inline constexpr std::string_view kLoneNode = "hopcache";

/// The values of the flags that were given, by each flag's name, as in "--cache". Every flag here has a
/// value, which is "true" for a flag that takes none.
using FlagValues = std::map<std::string_view, std::vector<std::string>>;

/// A testbed of one node, which is its own edge and the origin node of the site "*". All of --set is in the
/// heuristic's parameters. Throws Error.
Testbed read_flags(const FlagValues& flags);

/// Reads the --admin of a node that stands alone, which must be a loopback address. Throws Error.
Address parse_lone_admin(const std::string& text);
/// Reads the KEY=VALUE arguments of a flag that may be repeated. Throws Error.
ee::Parameters parse_pairs(std::string_view flag, const std::vector<std::string>& pairs);

}  // namespace hc::config
