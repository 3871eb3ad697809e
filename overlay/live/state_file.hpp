// The file in which a node remembers its loads; docs/security.md has the format.
#pragma once

#include <string>
#include <vector>

#include "ee/capsule.hpp"

namespace hc::live {

inline constexpr ByteCount kLargestState = 256 * kMiB;

struct State {
  /// Stands for what the testbed file chose when this was saved. All zeros once the file has overruled it.
  Digest choice{};
  ee::Deployment deployment;
  /// The latest first.
  std::vector<ee::CodePtr> code;
};

/// Leaves out code for which there is no room, since that can still come from a neighbour.
std::string encode_state(const State& state);
/// Throws Error.
State decode_state(std::string_view rest);

}  // namespace hc::live
