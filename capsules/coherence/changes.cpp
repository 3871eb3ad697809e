// How an origin node learns that a subscribed page has changed, and how the word travels down.
#include <algorithm>

#include "capsules/coherence/subscriptions.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Interest;

/// Neither the copy nor any fetch under way is known to be current.
void Subscriptions::outdate(std::string_view key, Subscription& page) {
  page.generation = ++generations_;
  watch_.forget(key);
  if (cache_.store() != nullptr) cache_.store()->set_expiry(key, pages::lapsed_lease());
}

/// With `has_version`, it returns the children that are to get that in place of a notice.
std::vector<ee::FaceId> Subscriptions::announce_change(const std::string& key, Subscription& page,
                                                       bool has_version) {
  outdate(key, page);
  if (PageRates* known = interests_.rates(page.site, key)) known->note_change(context_.clock.now());
  page.own = interests_.choose(page.site, key, !page.children.empty());
  std::vector<ee::FaceId> replicas;
  for (const auto& [child, interest] : page.children) {
    if (has_version && interest == Interest::versions) {
      replicas.push_back(child);
      continue;
    }
    context_.counters.report(ee::Counter::notices_sent, key);
    context_.faces.send(child, {ee::Notice{page.site, key}});
  }
  return replicas;
}

/// Null if this node does not subscribe to the page there, which the sender is then told.
Subscriptions::Subscription* Subscriptions::subject_of(ee::FaceId from, const std::string& site,
                                                       const std::string& key) {
  Subscription* page = from == leases_.parent(site) ? find(key) : nullptr;
  if (page == nullptr) context_.faces.send(from, {ee::Subscribe{site, key}});
  return page;
}

void Subscriptions::on_notice(ee::FaceId from, const ee::Notice& notice) {
  if (notice.key.empty()) return from == leases_.parent(notice.site) ? lapse(notice.site) : void();
  Subscription* page = subject_of(from, notice.site, notice.key);
  if (page == nullptr) return;
  announce_change(notice.key, *page, false);
  review(notice.key);
}

std::optional<std::vector<ee::FaceId>> Subscriptions::on_version(ee::FaceId from, const ee::Offer& offer,
                                                                 bool can_take) {
  const std::string& key = offer.http->key;
  Subscription* page = subject_of(from, offer.site, key);
  if (page == nullptr) return std::nullopt;
  auto replicas = announce_change(key, *page, can_take);
  review(key);
  return can_take && find(key) != nullptr ? std::optional(std::move(replicas)) : std::nullopt;
}

void Subscriptions::on_change(std::string_view key) {
  Subscription* page = find(key);
  if (page == nullptr || leases_.parent(page->site) != context_.faces.server()) return;
  const std::string name(key);
  const std::string site = page->site;
  // Only the first variant is sent on. The others are fetched when they are asked for.
  if (const auto variants = watch_.variants(key); !variants.empty())
    page->replica = http::whole_page_request(*variants.front().probe, nullptr);
  const http::RequestPtr request = page->replica;
  const auto replicas = announce_change(name, *page, request != nullptr);
  if (request && needed(key, *page) == Interest::versions && !fetcher_->replicate(site, request, replicas)) {
    for (const ee::FaceId child : replicas) context_.faces.send(child, {ee::Notice{site, name}});
  }
  review(name);
}

bool Subscriptions::is_named(const NameTable<bool>& names, std::string_view key,
                             const Subscription& page) const {
  const auto variants = watch_.variants(key);
  if (variants.empty()) return !names.find({page.site, key, nullptr}).empty();
  return std::ranges::any_of(variants, [&](const ServerWatch::Seen& seen) {
    return !names.find({page.site, key, seen.response.get()}).empty();
  });
}

// Purges that need a search may share one. They have been flooded, so no copy is used while they wait.
void Subscriptions::on_purge(const ee::Purge& purge) {
  constexpr std::size_t kMostUnsearched = 65'536;
  if (context_.faces.server() == ee::FaceId::none || pages_.empty()) return;
  if (!names_one_url(purge)) {
    for (const PurgeName name : names_in(purge)) unsearched_[name] = true;
    const bool is_due = context_.clock.now() >= next_search_ || unsearched_.size() >= kMostUnsearched;
    return is_due ? search_for_purged() : search_due_.ring_by(next_search_);
  }
  NameTable<bool> url;
  url[PurgeName::of(purge)] = true;
  for (const std::string& key : spellings_.of(purge.subject)) {
    if (const Subscription* page = find(key); page != nullptr && is_named(url, key, *page)) on_change(key);
  }
}

void Subscriptions::search_for_purged() {
  // This keeps the searches to a small share of the node's time.
  constexpr Duration kPauseForEachPage = std::chrono::microseconds(20);
  if (unsearched_.empty()) return;
  const NameTable<bool> names = std::exchange(unsearched_, {});
  next_search_ = context_.clock.now() + kPauseForEachPage * static_cast<Duration::rep>(pages_.size());
  std::vector<std::string> keys;
  for (const auto& [key, page] : pages_) {
    if (is_named(names, key, *page)) keys.push_back(key);
  }
  for (const std::string& key : keys) on_change(key);
}

void Subscriptions::poll(const std::string& key) {
  const Subscription& page = *find(key);
  const auto variants = watch_.variants(key);
  if (page.fetches > variants.size()) return;  // the server is slow enough as it is
  const std::string site = page.site;
  for (const ServerWatch::Seen& seen : std::vector(variants.begin(), variants.end()))
    fetcher_->poll(site, seen.probe);
}

}  // namespace hc::capsules
