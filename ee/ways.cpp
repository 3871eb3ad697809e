#include "ee/ways.hpp"

namespace hc::ee {

Ways::Ways(const NodeName& self, const Routes& routes, const Faces& faces)
    : self_(self), routes_(routes), faces_(faces) {
  entries_.push_back(std::make_unique<Entry>());
}

FaceId Ways::face_towards(std::string_view node) const {
  const auto route = routes_.route_to(node);
  return route ? faces_.neighbour(route->next_hop) : FaceId::none;
}

const Way* Ways::look_up(std::string_view host) {
  latest_host_ = host;
  latest_version_ = version();
  if (const auto known = ids_.find(host); known != ids_.end()) {
    latest_ = to(known->second, host);
    // A site that has gone leaves its host to another.
    if (latest_ != nullptr && latest_->site.name == host) return latest_;
  }
  const auto site = routes_.site_for(host);
  if (!site) return latest_ = nullptr;
  if (!ids_.contains(site->name) && ids_.size() < kMostNumbered) {
    ids_.emplace(site->name, static_cast<SiteId>(entries_.size()));
    entries_.push_back(std::make_unique<Entry>(Entry{std::string(site->name)}));
  }
  if (const auto known = ids_.find(site->name); known != ids_.end()) return latest_ = to(known->second, host);
  Entry& spare = *entries_.front();
  spare.name = site->name;
  refresh(spare, SiteId::none);
  return latest_ = spare.way ? &*spare.way : nullptr;
}

void Ways::refresh(Entry& entry, SiteId id) const {
  entry.version = version();
  entry.way.reset();
  if (const auto site = routes_.site_for(entry.name))
    entry.way = {*site, routes_.route_to(site->origin), face_towards(site->origin), id,
                 site->origin == self_};
}

}  // namespace hc::ee
