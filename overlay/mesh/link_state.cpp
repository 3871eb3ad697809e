#include "overlay/mesh/link_state.hpp"

#include <algorithm>
#include <utility>

namespace hc::mesh {
namespace {

/// Real adverts are numbered from 1. A node of any release answers an older advert with the one that it has,
/// so an advert with this number asks for the real one.
constexpr std::uint64_t kAskingSequence = 0;

}  // namespace

LinkState::LinkState(Advert own, std::shared_ptr<const Topology> given)
    : own_(std::move(own)),
      learnt_(given ? nullptr : std::make_shared<Topology>()),
      map_(given ? std::move(given) : learnt_) {
  if (learnt_) advertise();
}

void LinkState::set_own(std::vector<AdvertisedSite> sites, bool can_cache) {
  if (!learnt_ || (sites == own_.sites && can_cache == own_.can_cache)) return;
  own_.sites = std::move(sites);
  own_.can_cache = can_cache;
  advertise();
}

void LinkState::change_link(const Neighbour& neighbour) {
  const auto link = std::ranges::find(own_.links, neighbour.name, &Neighbour::name);
  const Neighbour changed = neighbour.as_advertised();
  if (link != own_.links.end() && std::exchange(*link, changed) != changed) advertise();
}

void LinkState::link_up(Link& link, const Neighbour& neighbour) {
  if (!learnt_) return;
  own_.links.push_back(neighbour.as_advertised());
  advertise();
  links_[neighbour.name] = &link;
  if (own_.share) return link.send_advert(offer_);
  for (const Advert& advert : learnt_->adverts()) link.send_advert(advert);
}

void LinkState::link_down(std::string_view neighbour) {
  if (!learnt_) return;
  links_.erase(std::string(neighbour));
  std::erase_if(own_.links, [&](const Neighbour& link) { return link.name == neighbour; });
  if (own_.share) learnt_->remove({std::string(neighbour)});
  advertise();
}

void LinkState::set_share(Share own, Share offered) {
  if (!learnt_) return;
  if (std::exchange(own_.share, own) != own) advertise();
  const Share before = offer_.share.value_or(Share());
  offer_ = {own_.node, own_.sequence, {}, {}, own_.can_cache, offered};
  if (before.room != offered.room || before.is_leaving != offered.is_leaving) flood(offer_, {});
}

bool LinkState::on_advert(std::string_view from, Advert advert) {
  if (!learnt_) return true;
  if (own_.share) {
    if (advert.node != from || !advert.share) return false;
    learnt_->set({advert.node, advert.sequence, {{own_.node}}, {}, advert.can_cache, advert.share});
    return true;
  }
  if (advert.node == own_.node) {
    // It is from before a restart, and the overlay prefers it until we outnumber it.
    if (advert.sequence >= own_.sequence && advert != own_) {
      own_.sequence = advert.sequence;
      advertise();
    }
    return true;
  }
  const Advert* known = learnt_->find(advert.node);
  if (known == nullptr && advert.sequence == kAskingSequence) return true;
  if (known == nullptr && learnt_->adverts().size() == kMostNodes) return false;
  if (known == nullptr || advert.sequence > known->sequence) {
    flood(advert, from);
    learnt_->set(std::move(advert));
  } else if (const auto link = links_.find(from); link != links_.end() && advert.sequence < known->sequence) {
    link->second->send_advert(*known);
  }
  return true;
}

Time LinkState::review(Time now) {
  Time next = Time::max();
  if (!learnt_ || own_.share) return next;
  std::vector<ee::NodeName> gone;
  std::set<std::string_view> missing;
  for (const Advert& advert : learnt_->adverts()) {
    if (learnt_->route(advert.node, own_.node)) {
      roster_.note_in_reach(advert.node);
      for (const Neighbour& link : advert.links) {
        if (learnt_->find(link.name) == nullptr) missing.insert(link.name);
      }
    } else if (const Time due = roster_.note_out_of_reach(advert.node, now); due <= now) {
      gone.push_back(advert.node);
    } else {
      next = std::min(next, due);
    }
  }
  // A node that was only cut off comes back with the advert that it had, and neighbours that still have that
  // advert do not flood it again.
  for (const std::string_view node : missing) flood({std::string(node), kAskingSequence}, {});
  learnt_->remove(gone);
  reviewed_version_ = learnt_->version();
  return next;
}

void LinkState::advertise() {
  ++own_.sequence;
  learnt_->set(own_);
  if (!own_.share) flood(own_, {});
}

void LinkState::flood(const Advert& advert, std::string_view except) const {
  for (const auto& [name, link] : links_) {
    if (name != except) link->send_advert(advert);
  }
}

}  // namespace hc::mesh
