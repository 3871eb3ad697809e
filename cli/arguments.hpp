#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/address.hpp"
#include "base/error.hpp"
#include "ee/code.hpp"
#include "overlay/config/flags.hpp"

namespace hc::cli {

using config::parse_pairs;

/// The name of the site that --site gives. Throws Error if the testbed has no such site.
std::string known_site(const config::Testbed& testbed, const std::string& given);

}  // namespace hc::cli
