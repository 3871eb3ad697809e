#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/address.hpp"
#include "base/error.hpp"
#include "ee/code.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::cli {

/// The name of a node that stands alone.
inline constexpr std::string_view kLoneNode = "hopcache";

/// Reads the --admin of a node that stands alone.
Address parse_lone_admin(const std::string& text);

/// Reads the KEY=VALUE arguments of a flag that may be repeated.
ee::Parameters parse_pairs(std::string_view flag, const std::vector<std::string>& pairs);

/// The name of the site that --site gives.
std::string known_site(const config::Testbed& testbed, const std::string& given);

}  // namespace hc::cli
