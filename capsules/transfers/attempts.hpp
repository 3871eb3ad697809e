#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "ee/capsule.hpp"

namespace hc::capsules {

/// What has been tried for a request whose way has failed, so that trying ends.
class Attempts {
 public:
  /// When to try again, after a pause that grows each time. Nothing once the time is up. `gives_up` counts
  /// only for the first failure since an answer.
  std::optional<Time> next_try(Time now, Time gives_up) {
    if (!gives_up_) gives_up_ = gives_up;
    if (now >= *gives_up_) return std::nullopt;
    pause_ = std::clamp(2 * pause_, kFirstPause, kLongestPause);
    return std::min(now + pause_, *gives_up_);
  }
  void note_answer() { gives_up_.reset(); }

  /// The rest of the body has been asked for from this offset.
  void note_resumption(ByteCount position) { resumed_at_ = position; }
  bool has_gained(ByteCount position) const { return position > resumed_at_; }
  /// Whether the body has broken at the same place again and again.
  bool is_stuck(ByteCount position) const { return position == resumed_at_ && pause_ == kLongestPause; }

  /// The servers of this origin node have failed. Returns false if that was known.
  bool note_failed_origin(const ee::NodeName& origin) {
    if (has_tried(origin)) return false;
    origins_.push_back(origin);
    return true;
  }
  bool has_tried_an_origin() const { return !origins_.empty(); }
  /// The first of a site's origin nodes that has not failed.
  template <class Names>
  std::optional<ee::NodeName> next_origin(const Names& origins) const {
    const auto found =
        std::ranges::find_if(origins, [this](std::string_view name) { return !has_tried(name); });
    return found != origins.end() ? std::optional(ee::NodeName(*found)) : std::nullopt;
  }

 private:
  static constexpr Duration kFirstPause = std::chrono::milliseconds(10);
  static constexpr Duration kLongestPause = std::chrono::milliseconds(200);

  bool has_tried(std::string_view origin) const { return std::ranges::count(origins_, origin) != 0; }

  std::optional<Time> gives_up_;
  Duration pause_{};
  ByteCount resumed_at_ = 0;
  std::vector<ee::NodeName> origins_;
};

}  // namespace hc::capsules
