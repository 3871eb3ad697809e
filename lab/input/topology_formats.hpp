// The sources of networks that load_network chooses between. All throw Error.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "lab/input/column_choices.hpp"
#include "lab/input/lines.hpp"
#include "lab/network.hpp"
#include "lab/option_reader.hpp"

namespace hc::lab {

inline constexpr std::size_t kMostNodes = 1'000'000;
inline constexpr std::size_t kMostLinks = 5'000'000;
/// For the formats that are parsed whole.
inline constexpr ByteCount kLargestDocument = 64 * kMiB;

bool looks_like_rocketfuel(Preview lines);
/// The format of a file that link_lists.cpp reads.
std::optional<std::string> detect_link_list(Preview lines);

struct LinkTableOptions {
  ColumnChoices choices;
  std::optional<char> decimal_mark;
  /// Nobody has said that it is a table of links, so without a header it must plainly be one.
  bool is_guess = false;
};

Network read_topology_csv(Lines lines, const LinkTableOptions& options);
Network read_rocketfuel(Lines lines, const LinkTableOptions& options);
Network read_graphml(Lines lines);
Network read_gml(Lines lines);
Network read_node_link(Lines lines);
Network read_cch(Lines lines);
Network read_caida(Lines lines);
Network read_brite(Lines lines);
Network read_ndnsim(Lines lines);

/// These read their own options, and reject unknown ones.
Network generate_tree(OptionReader& options);
Network generate_random_tree(OptionReader& options);
Network generate_preferential(OptionReader& options);
Network generate_path(OptionReader& options);
Network generate_ring(OptionReader& options);
Network generate_grid(OptionReader& options);
Network generate_tiers(OptionReader& options);

}  // namespace hc::lab
