#pragma once

#include <filesystem>

#include "base/bytes.hpp"

namespace hc {

/// What this process may use: the least that its machine and any of its control groups allow.
struct Allowance {
  ByteCount memory = 0;
  /// A part of a core counts as a whole one.
  unsigned cores = 1;
};

/// Reads control groups of both versions, from "proc" and "sys" under `root`.
Allowance read_allowance(const std::filesystem::path& root = "/");
/// The cores that this process may run on.
unsigned usable_cores();

}  // namespace hc
