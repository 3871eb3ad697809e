#pragma once

#include "io/real_folder.hpp"
#include "overlay/live/configuration.hpp"

namespace hc::live {

/// Opens the folder in which a node keeps its pages and purges, and puts the folder in the node's setup. An
/// origin node without a disk has a folder for its purges if any other node has a disk. Returns null for a
/// node that needs no folder. Throws Error, and then has changed nothing in the folder.
std::unique_ptr<io::RealFolder> open_node_folder(io::Loop& loop, Configuration& configuration,
                                                 const ee::Counters& counters);

/// What would keep a node on this machine from using all of its disk, or else empty. Writes nothing.
std::string remark_on_disk(const config::DiskConfig& disk);

}  // namespace hc::live
