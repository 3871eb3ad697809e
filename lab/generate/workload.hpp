#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "lab/generate/random.hpp"
#include "lab/options.hpp"
#include "lab/requests.hpp"

namespace hc::lab {

/// Poisson requests from `clients`, the same for the same arguments. Objects are "p1", "p2" and so on or,
/// with several sites, "s1/p1"; low numbers start as the most popular. Without `clients`, there is one
/// that has no name. docs/lab-inputs.md lists the options. Throws Error.
std::unique_ptr<Requests> generate_workload(const Options& options, const std::vector<std::string>& clients,
                                            std::uint64_t seed);

/// Requests a second, by client, from the options `rate`, `total_rate` and `interval`.
std::vector<double> read_rates(OptionReader& options, std::size_t clients, Draws draws);

}  // namespace hc::lab
