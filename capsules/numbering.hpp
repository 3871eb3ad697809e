#pragma once

#include <cstdint>
#include <string_view>

#include "base/hash.hpp"

namespace hc::capsules {

/// The numbers that one node gives out: nonces for requests and offers, and serials for its exchanges.
class Numbering {
 public:
  explicit Numbering(std::string_view node) : nonce_(quick_hash(node)) {}

  /// This node has not given it before in this run, and other nodes start from elsewhere.
  std::uint64_t new_nonce() { return nonce_ += kNonceStep; }
  /// Greater than any so far. A stored page has its exchange's serial as Page::fetch.
  std::uint64_t new_serial() { return ++serial_; }
  std::uint64_t latest_serial() const { return serial_; }
  void start_serials_at(std::uint64_t serial) { serial_ = serial; }

 private:
  /// The step is odd, so a node goes through all numbers before it repeats one.
  static constexpr std::uint64_t kNonceStep = 0x9e3779b97f4a7c15;

  std::uint64_t nonce_;
  std::uint64_t serial_ = 0;
};

}  // namespace hc::capsules
