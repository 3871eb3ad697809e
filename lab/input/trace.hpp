#pragma once

#include <memory>

#include "lab/options.hpp"
#include "lab/requests.hpp"

namespace hc::lab {

/// Streams the trace in `file`, which has at least one request. A size of 0 means that the size is not known.
/// docs/lab-inputs.md lists the formats and options. Throws Error, and so may `next`: the reader is some
/// thousands of lines ahead of the requests that it gives.
std::unique_ptr<Requests> open_trace(const Options& options);

}  // namespace hc::lab
