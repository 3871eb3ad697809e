#pragma once

#include <string>

#include "ee/journal.hpp"

namespace hopcache::live {

/// Writes to standard error, with the time, the node's name and the level.
ee::Journal::Sink make_log_sink(const std::string& node);

}  // namespace hopcache::live
