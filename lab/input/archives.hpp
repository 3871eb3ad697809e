#pragma once

#include "lab/input/byte_stream.hpp"

namespace hc::lab {

/// The content of `bytes` if they are gzip, zstd, xz or bzip2, and otherwise `bytes` themselves. Throws Error
/// for a container such as zip or tar. Reading the result throws Error where the archive is cut short or
/// damaged.
ByteStream unpacked(ByteStream bytes);

}  // namespace hc::lab
