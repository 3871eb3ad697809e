#pragma once

#include <string_view>
#include <vector>

#include "ee/routes.hpp"

namespace hc::mesh {

/// Shares pages out among caches by rendezvous hashing: each cache draws a score for each page, and the
/// highest wins. So a cache that comes or goes moves only its own pages, and shares are as exact as chance
/// allows. See Schindelhauer and Schomaker, "Weighted Distributed Hash Tables", for the weights.
class Rendezvous {
 public:
  /// The name must outlive this object. A cache without `room` owns nothing, but may be a former owner.
  void add(std::string_view name, ByteCount room, double fill);
  /// The former owner is the best of the others that were at least half as full as the fullest. That leaves
  /// out those that have only just joined too.
  ee::Owners owners_of(std::uint64_t page) const;

 private:
  struct Member {
    std::string_view name;
    std::uint64_t seed;
    ByteCount room;
    double fill;
  };

  std::vector<Member> members_;
  ByteCount largest_ = 0;
  bool are_equal_ = true;
  double fullest_ = 0;
};

}  // namespace hc::mesh
