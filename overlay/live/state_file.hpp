// The file in which a node remembers its loads; docs/security.md has the format.
#pragma once

#include <string>
#include <vector>

#include "ee/capsule.hpp"

namespace hc::live {

inline constexpr ByteCount kLargestState = 256 * kMiB;

struct State {
  /// A digest of the heuristic that the testbed file chose when the state was saved. All zeros once a changed
  /// file has overruled the deployment.
  Digest choice{};
  ee::Deployment deployment;
  /// The deployment's programs, the latest first.
  std::vector<ee::CodePtr> code;
};

/// Leaves out code for which there is no room, since that code can still come from a neighbour.
std::string encode_state(const State& state);
/// Throws Error.
State decode_state(std::string_view rest);

}  // namespace hc::live
