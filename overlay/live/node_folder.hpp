#pragma once

#include "io/real_folder.hpp"
#include "overlay/live/configuration.hpp"

namespace hc::live {

/// Opens the folder in which a node keeps its pages and purges, and puts it in the node's setup. An origin
/// node without a disk has one for its purges if any other node has a disk; otherwise it is null. Throws
/// Error, and then has changed nothing in the folder.
std::unique_ptr<io::RealFolder> open_node_folder(io::Loop& loop, Configuration& configuration,
                                                 const ee::Counters& counters);

/// What would keep a node on this machine from using all of its disk, or nothing. It writes nothing.
std::string remark_on_disk(const config::DiskConfig& disk);

}  // namespace hc::live
