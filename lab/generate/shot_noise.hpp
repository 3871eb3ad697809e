#pragma once

#include <memory>
#include <string>
#include <vector>

#include "lab/option_reader.hpp"
#include "lab/requests.hpp"

namespace hc::lab {

/// The shot noise model of Traverso et al., "Temporal Locality in Today's Content Caching". Each page appears
/// at a random time, and its requests then die away exponentially. Throws Error.
std::unique_ptr<Requests> generate_shot_noise(OptionReader& options, std::vector<std::string> clients,
                                              std::uint64_t seed);

}  // namespace hc::lab
