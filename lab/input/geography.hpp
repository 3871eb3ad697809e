#pragma once

#include "lab/network.hpp"

namespace hc::lab {

/// Along the great circle.
double kilometres_between(Network::Position a, Network::Position b);

/// Puts each node that lacks a position amid those of its neighbours that have one, working outwards.
void fill_in_positions(Network& network);

}  // namespace hc::lab
