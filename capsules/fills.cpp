#include "capsules/fills.hpp"

namespace hc::capsules {

void Fills::end(std::uint64_t key) {
  const auto found = under_way_.find(key);
  if (--found->second == 0) under_way_.erase(found);
}

void Fills::note_failure(std::string_view key, Time now) {
  next_try_.put(key, now + std::chrono::seconds(30));
}

bool Fills::is_worth_trying(std::string_view key, Time now) const {
  const Time* next_try = next_try_.peek(key);
  return !is_under_way(key) && (next_try == nullptr || *next_try <= now);
}

}  // namespace hc::capsules
