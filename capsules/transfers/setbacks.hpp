#pragma once

#include <memory>
#include <utility>

#include "base/hash.hpp"

namespace hc::capsules {

/// What has gone wrong with a reader's body so far, which decides where its rest is sought.
class Setbacks {
 public:
  /// The reader has fallen behind, or lost its way. Asking for the rest is then no new demand.
  void note_repeat() { is_repeating_ = true; }
  bool is_repeating() const { return is_repeating_; }

  /// A stored body could not be read. If the fault was the system's, the rest comes from above.
  void note_unreadable(bool is_out_of_reach) { avoids_store_ = is_out_of_reach; }
  bool avoids_store() const { return avoids_store_; }

  /// Another replica has stopped giving the rest. If it has failed, the next try goes on from there.
  void note_end_of_detour(bool has_failed) { has_fallen_back_ = has_failed; }
  /// True once after each such failure.
  bool take_fallback() { return std::exchange(has_fallen_back_, false); }

  /// Returns how often in a row the answer has been of another version.
  unsigned note_other_version() { return ++other_versions_; }
  void note_own_version() { other_versions_ = 0; }
  /// Caches must then validate their copies.
  bool has_met_other_version() const { return other_versions_ != 0; }

  /// Without a strong validator: what the bytes so far must hash to, when the page comes again.
  void keep_prefix(const Digest& prefix) { prefix_ = std::make_unique<Digest>(prefix); }
  bool has_prefix() const { return prefix_ != nullptr; }
  std::unique_ptr<Digest> take_prefix() { return std::move(prefix_); }

 private:
  bool is_repeating_ = false;
  bool avoids_store_ = false;
  bool has_fallen_back_ = false;
  unsigned other_versions_ = 0;
  std::unique_ptr<Digest> prefix_;
};

}  // namespace hc::capsules
