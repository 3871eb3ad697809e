#pragma once

#include "lab/input/byte_stream.hpp"

namespace hc::lab {

/// What is inside, if the bytes are compressed, and else the bytes themselves. Throws Error for a container
/// that holds several files.
ByteStream unpacked(ByteStream bytes);

}  // namespace hc::lab
