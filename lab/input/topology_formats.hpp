// The readers that load_network chooses between. All throw Error.
#pragma once

#include <optional>
#include <string_view>

#include "lab/input/column_choices.hpp"
#include "lab/input/lines.hpp"
#include "lab/network.hpp"

namespace hc::lab {

/// For the formats that are parsed whole.
inline constexpr ByteCount kLargestDocument = 64 * kMiB;

bool looks_like_rocketfuel(Preview lines);
/// The format of a file that link_lists.cpp reads.
std::optional<std::string> detect_link_list(Preview lines);

struct LinkTableOptions {
  ColumnChoices choices;
  std::optional<char> decimal_mark;
  /// No option says that the file is a table of links, so a file without a header is refused if there is
  /// doubt.
  bool is_guess = false;
};

Network read_topology_csv(Lines lines, const LinkTableOptions& options);
Network read_rocketfuel(Lines lines, const LinkTableOptions& options, bool has_weights);
Network read_graphml(Lines lines);
Network read_gml(Lines lines);
Network read_node_link(Lines lines);
Network read_cch(Lines lines);
Network read_caida(Lines lines);
Network read_brite(Lines lines);
Network read_inet(Lines lines);
Network read_ndnsim(Lines lines);

}  // namespace hc::lab
