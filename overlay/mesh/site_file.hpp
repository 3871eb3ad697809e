#pragma once

#include "overlay/mesh/full_testbed.hpp"
#include "overlay/mesh/setting.hpp"

namespace hc::mesh {

/// Reads one entry of a node's `sites`. Throws Error, as "FILE:LINE: message".
FullSite read_site(const Setting& entry, const std::filesystem::path& folder);

}  // namespace hc::mesh
