// The sources of networks that load_network chooses between. All throw Error.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "lab/input/lines.hpp"
#include "lab/network.hpp"
#include "lab/option_reader.hpp"

namespace hopcache::lab {

inline constexpr std::size_t kMostNodes = 1'000'000;
inline constexpr std::size_t kMostLinks = 5'000'000;
/// For the formats that are parsed whole.
inline constexpr ByteCount kLargestDocument = 64 * kMiB;

bool looks_like_rocketfuel(std::span<const std::string_view> lines);

Network read_topology_csv(Lines lines, std::optional<char> decimal_mark);
Network read_rocketfuel(Lines lines, std::optional<char> decimal_mark);
Network read_graphml(Lines lines);

/// These read their own options, and reject unknown ones.
Network generate_tree(OptionReader& options);
Network generate_random_tree(OptionReader& options);
Network generate_preferential(OptionReader& options);
Network generate_tiers(OptionReader& options);

}  // namespace hopcache::lab
