// What a node can do beyond the first version of the link protocol. Neighbours agree on this in their
// handshake, so that the protocol can grow while old and new nodes are linked.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hc::ee {

/// One bit for each feature.
using Features = std::uint64_t;

/// A feature's place here is its bit on the wire, so new features go at the end.
inline constexpr auto kFeatureNames = std::to_array<std::string_view>(
    {"fills", "pinned-connections", "purge-spellings", "sketch", "patterns", "content-type", "fetch", "rules",
     "reload", "purge-digests", "load-eviction", "purge-names", "link-windows", "clusters", "forward",
     "observe", "waits", "columns", "attachments"});
inline constexpr Features kAllFeatures = (Features{1} << kFeatureNames.size()) - 1;

/// 0 for a name that this release does not know.
Features feature_named(std::string_view name);
std::vector<std::string_view> feature_names(Features features);
/// Why a program cannot be loaded, as one line.
std::string describe_lack(std::string_view program, std::string_view node, Features lacking);

}  // namespace hc::ee
