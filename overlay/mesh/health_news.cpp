#include "overlay/mesh/health_news.hpp"

#include <algorithm>

namespace hc::mesh {

void HealthNews::note(std::string_view site, bool is_down) {
  news_[std::string(site)] = is_down;
  due_.ring_by(std::max(clock_.now(), next_advert_));
}

void HealthNews::advertise() {
  std::vector<AdvertisedSite> sites = link_state_.sites();
  for (AdvertisedSite& site : sites) {
    if (const auto news = news_.find(site.name); news != news_.end()) site.is_down = news->second;
  }
  news_.clear();
  if (sites == link_state_.sites()) return;
  next_advert_ = clock_.now() + kPause;
  link_state_.set_own(std::move(sites), link_state_.can_cache());
  on_advertised_();
}

}  // namespace hc::mesh
