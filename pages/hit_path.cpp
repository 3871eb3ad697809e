#include "pages/hit_path.hpp"

#include <algorithm>

namespace hc::pages {

HitBatch::Added HitBatch::add(const PagePtr& page, std::string_view scheme, const http::Fields* request) {
  const std::lock_guard lock(mutex_);
  if (hits_.size() == kMostPages) return Added::full;
  Hits& hits = hits_[page.get()];
  if (hits.count++ == 0) hits.page = page;
  if (request != nullptr && !hits.manner) {
    hits.manner = std::make_unique<http::Manner>(
        http::Manner{std::string(scheme), std::string(request->find("Accept-Encoding").value_or(""))});
  }
  hits.latest = ++total_;
  return total_ == 1 ? Added::first : Added::more;
}

std::vector<Hits> HitBatch::take() {
  std::vector<Hits> taken;
  {
    const std::lock_guard lock(mutex_);
    if (total_ == 0) return taken;
    taken.reserve(hits_.size());
    for (auto& [page, hits] : hits_) taken.push_back(std::move(hits));
    hits_.clear();
    total_ = 0;
  }
  std::ranges::sort(taken, {}, &Hits::latest);
  return taken;
}

}  // namespace hc::pages
