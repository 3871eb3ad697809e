// How subscriptions begin, merge and end.
#include "capsules/coherence/subscriptions.hpp"

#include <algorithm>
#include <set>

namespace hc::capsules {

using ee::Interest;

Subscriptions::Subscriptions(ee::Context& context, Cache& cache)
    : context_(context),
      cache_(cache),
      leases_(context),
      interests_(context, cache.room()),
      watch_(context, [this](const std::string& key) { poll(key); }),
      search_due_(context.clock, [this] { search_for_purged(); }) {}

Subscriptions::Subscription* Subscriptions::find(std::string_view key) const {
  const auto found = pages_.empty() ? pages_.end() : pages_.find(key);
  return found == pages_.end() ? nullptr : found->second.get();
}

Subscriptions::Subscription* Subscriptions::find_or_add(const std::string& site, const std::string& key) {
  if (Subscription* page = find(key)) return page->site == site ? page : nullptr;
  if (pages_.size() >= context_.limits.subscriptions) return nullptr;
  spellings_.add(key);
  return (pages_[key] =
              std::make_unique<Subscription>(Subscription{.site = site, .generation = ++generations_}))
      .get();
}

Interest Subscriptions::needed(std::string_view key, const Subscription& page) const {
  Interest most =
      page.fetches > 0 || cache_.holds(key) || cache_.holdings().wants(key) ? page.own : Interest::none;
  for (const auto& [child, interest] : page.children) most = std::max(most, interest);
  return most;
}

void Subscriptions::on_hits(const pages::Page& page, std::uint64_t count) {
  if (PageRates* known = page.expiry ? interests_.rates(page.site(), page.key()) : nullptr)
    known->note_requests(context_.clock.now(), count);
}

bool Subscriptions::note_request(const Reader& reader) {
  const ee::Request& request = reader.request;
  const std::string& key = request.http->key;
  if (PageRates* known = interests_.rates(request.site, key)) known->note_requests(context_.clock.now(), 1);
  if (request.interest == Interest::none) return true;
  Subscription* page = find_or_add(request.site, key);
  if (page == nullptr) return false;
  page->children[reader.face] = request.interest;
  review(key);
  return true;
}

void Subscriptions::begin(Fetch& fetch) {
  const std::string& site = fetch.request.site;
  const std::string& key = fetch.http().key;
  const bool on_tree = fetch.face == context_.faces.server() || fetch.face == context_.upstream(site);
  Subscription* page = find(key);
  const Interest own = interests_.choose(site, key, page != nullptr && !page->children.empty());
  if (!on_tree || (page == nullptr && own == Interest::none)) return;
  if (const ee::FaceId parent = leases_.parent(site); parent != fetch.face) {
    context_.faces.send(context_.faces.is_neighbour(parent) ? parent : ee::FaceId::none,
                        {ee::Subscribe{site, {}}});
    if (parent != ee::FaceId::none) lapse(site);
    leases_.begin(site, fetch.face);
  }
  page = find_or_add(site, key);
  if (page == nullptr) return;
  // Notices are when a subscriber thinks again.
  if (page->own == Interest::none) page->own = own;
  ++page->fetches;
  fetch.request.interest = page->asked = std::max(needed(key, *page), Interest::invalidations);
  fetch.standing.generation_ = page->generation;
}

void Subscriptions::end(const Fetch& fetch) {
  --find(fetch.http().key)->fetches;
  review(fetch.http().key);
}

/// Tells the parent if less or more is needed than it was asked for, and forgets what is not needed at all.
void Subscriptions::review(std::string_view key) {
  Subscription* page = find(key);
  if (page == nullptr) return;
  const Interest interest = needed(key, *page);
  if (interest == Interest::none && page->fetches > 0) return;
  const ee::FaceId parent = leases_.parent(page->site);
  if (page->asked != Interest::none && std::exchange(page->asked, interest) != interest &&
      parent != context_.faces.server())
    context_.faces.send(parent, {ee::Subscribe{page->site, std::string(key), interest}});
  if (interest != Interest::none) return;
  outdate(key, *page);
  interests_.note_unsubscribed(key);
  spellings_.remove(key);
  pages_.erase(pages_.find(key));
}

bool Subscriptions::is_current(const Fetch& fetch) const {
  return fetch.request.interest != Interest::none &&
         find(fetch.http().key)->generation == fetch.standing.generation_;
}

void Subscriptions::note_answer(Fetch& fetch, bool cacheable) {
  const std::string& key = fetch.http().key;
  if (PageRates* known = cacheable ? interests_.rates(fetch.request.site, key) : nullptr)
    known->note_response(context_.clock.now(), *fetch.head().http, fetch.born,
                         fetch.request.interest == Interest::none);
  if (!is_current(fetch)) return;
  if (fetch.face == context_.faces.server()) {
    const ServerWatch::Finding finding = watch_.compare(fetch, fetch.head().http, cacheable);
    if (finding == ServerWatch::Finding::changed) on_change(key);
    fetch.standing.is_vouched_ = finding == ServerWatch::Finding::watched;
    return;
  }
  fetch.standing.is_vouched_ = fetch.head().lease > Duration(0);
  // Nobody here asked for an offer, so there is no moment from which its lease could run.
  if (fetch.standing.is_vouched() && !ee::is_offered(fetch.id()))
    leases_.extend(fetch.request.site, fetch.sent + fetch.head().lease);
}

pages::ExpiryPtr Subscriptions::expiry_for(const Fetch& fetch) const {
  return fetch.standing.is_vouched() && is_current(fetch) ? leases_.expiry(fetch.request.site)
                                                          : pages::lapsed_lease();
}

Duration Subscriptions::lease_for(const Reader& reader, const pages::ExpiryPtr& expiry) const {
  const Subscription* page = find(reader.http().key);
  const bool vouches =
      page != nullptr && page->children.contains(reader.face) && expiry == leases_.expiry(page->site);
  return vouches ? leases_.left(page->site) : Duration(0);
}

void Subscriptions::on_subscribe(ee::FaceId from, const ee::Subscribe& word) {
  if (word.key.empty()) return drop_child(from, word.site);
  Subscription* page = find(word.key);
  if (page == nullptr || page->children.erase(from) == 0) return;
  if (word.interest != Interest::none) page->children[from] = word.interest;
  review(word.key);
}

/// From the subscriptions of one site, or of all.
void Subscriptions::drop_child(ee::FaceId child, std::string_view site) {
  std::vector<std::string> keys;
  for (const auto& [key, page] : pages_) {
    if ((site.empty() || page->site == site) && page->children.erase(child) != 0) keys.push_back(key);
  }
  for (const std::string& key : keys) review(key);
}

void Subscriptions::on_face_lost(ee::FaceId face) {
  for (const std::string& site : leases_.sites_through(face)) lapse(site);
  drop_child(face, {});
}

/// The site's copies here and below must be validated, which subscribes again along the route as it then is.
void Subscriptions::lapse(const std::string& site) {
  context_.counters.report(ee::Counter::subscriptions_lapsed, site);
  leases_.end(site);
  std::set<ee::FaceId> children;
  std::vector<std::string> keys;
  for (const auto& [key, page] : pages_) {
    if (page->site != site) continue;
    for (const auto& [child, interest] : std::exchange(page->children, {})) children.insert(child);
    page->own = page->asked = Interest::none;
    page->generation = ++generations_;
    keys.push_back(key);
  }
  for (const ee::FaceId child : children) context_.faces.send(child, {ee::Notice{site, {}}});
  for (const std::string& key : keys) review(key);
}

}  // namespace hc::capsules
