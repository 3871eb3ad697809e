#include "overlay/mesh/rendezvous.hpp"

#include <algorithm>
#include <cmath>

#include "base/hash.hpp"

namespace hc::mesh {
namespace {

/// Between 0 and 1, and neither of those. Every release must draw the same.
double draw(std::uint64_t page, std::uint64_t seed) {
  const std::uint64_t hash = quick_hash(std::string_view(), page ^ seed);
  return (static_cast<double>(hash >> 12U) + 0.5) * 0x1p-52;
}

}  // namespace

void Rendezvous::add(std::string_view name, ByteCount room, double fill) {
  members_.push_back({name, quick_hash(name), room, fill});
  are_equal_ &= room == 0 || largest_ == 0 || room == largest_;
  largest_ = std::max(largest_, room);
  fullest_ = std::max(fullest_, fill);
}

ee::Owners Rendezvous::owners_of(std::uint64_t page) const {
  using Bid = std::pair<double, std::string_view>;
  Bid best;
  // The owner may be one of these two, and is then left out.
  Bid warm;
  Bid next_warm;
  for (const Member& member : members_) {
    const double drawn = draw(page, member.seed);
    const auto weight =
        static_cast<double>(member.room != 0 ? member.room : std::max<ByteCount>(largest_, 1));
    const Bid bid{are_equal_ ? drawn : weight / -std::log(drawn), member.name};
    if (member.room != 0) best = std::max(best, bid);
    if (member.fill == 0 || 2 * member.fill < fullest_ || bid < next_warm) continue;
    next_warm = std::min(warm, bid);
    warm = std::max(warm, bid);
  }
  return {best.second, warm.second != best.second ? warm.second : next_warm.second};
}

}  // namespace hc::mesh
