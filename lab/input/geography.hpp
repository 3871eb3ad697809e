#pragma once

#include "lab/network.hpp"

namespace hc::lab {

/// The distance along the great circle.
double kilometres_between(Network::Position a, Network::Position b);

/// Puts each node that lacks a position amid its neighbours that have a position, working outwards.
void fill_in_positions(Network& network);

}  // namespace hc::lab
