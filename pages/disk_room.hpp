// How much of a file system a disk cache takes when that is smaller than its `disk`.
#pragma once

#include <algorithm>

#include "base/bytes.hpp"

namespace hc::pages {

/// `room` is what the cache's files take plus what is free. The part that is not usable is left for the
/// journals, for the pages that the cleaner moves, and for the file system's other users.
inline ByteCount usable_of(ByteCount room) {
  return room - std::min(room, std::clamp(room / 16, 256 * kKiB, 1024 * kMiB));
}

}  // namespace hc::pages
