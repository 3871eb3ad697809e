#include "capsules/misses.hpp"

#include <algorithm>

namespace hc::capsules {

void Misses::note(const http::CacheKey& key, ee::Reason reason) {
  if (pages_.size() == kMostPages && !pages_.contains(key.hash())) {
    for (auto& [hash, page] : pages_) --page.misses;
    boost::unordered::erase_if(pages_, [](const auto& entry) { return entry.second.misses == 0; });
    return;
  }
  MissedPage& page = pages_[key.hash()];
  if (page.misses++ == 0) page.key = key.text().substr(0, kLongestKey);
  page.reason = reason;
}

std::vector<MissedPage> Misses::most(std::size_t count) const {
  std::vector<MissedPage> all;
  all.reserve(pages_.size());
  for (const auto& [hash, page] : pages_) all.push_back(page);
  std::ranges::sort(all, [](const MissedPage& a, const MissedPage& b) {
    return std::tie(b.misses, a.key) < std::tie(a.misses, b.key);
  });
  all.resize(std::min(all.size(), count));
  return all;
}

}  // namespace hc::capsules
