// How an origin node learns that a subscribed page has changed, and how the word travels down.
#include <algorithm>

#include "capsules/coherence/subscriptions.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hc::capsules {
namespace {

using ee::Interest;

constexpr std::size_t kMostVersions = 16;

/// Nothing if they have no validator in common.
std::optional<bool> is_same_version(const http::Response& a, const http::Response& b) {
  if (a.status != 304 && b.status != 304 &&
      (a.status != b.status || (a.length && b.length && a.length != b.length)))
    return false;
  return http::same_version(a, b);
}

}  // namespace

http::RequestPtr impersonal_request(const http::Request& request, const http::Response& response) {
  const auto varies_on = response.fields.members("Vary");
  return http::with_fields(
      request, request.fields.filtered([&](auto name) { return http::is_one_of(name, varies_on); }));
}

/// Neither the copy nor any fetch under way is known to be current.
void Subscriptions::outdate(std::string_view key, Subscription& page) {
  page.generation = ++generations_;
  page.versions.clear();
  if (const auto poll = std::exchange(page.poll, std::nullopt)) polls_.erase(*poll);
  if (cache_.store() != nullptr) cache_.store()->set_expiry(key, lapsed_lease());
}

/// With `has_version`, it returns the children that are to get that in place of a notice.
std::vector<ee::FaceId> Subscriptions::announce_change(const std::string& key, Subscription& page,
                                                       bool has_version) {
  outdate(key, page);
  if (PageRates* known = rates(page.site, key)) known->note_change(context_.clock.now());
  page.own = own_interest(page.site, key, &page);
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
  if (!page->versions.empty())
    page->replica = http::whole_page_request(*page->versions.front().probe, nullptr);
  const http::RequestPtr request = page->replica;
  const auto replicas = announce_change(name, *page, request != nullptr);
  if (request && needed(key, *page) == Interest::versions && !fetcher_.replicate(site, request, replicas)) {
    for (const ee::FaceId child : replicas) context_.faces.send(child, {ee::Notice{site, name}});
  }
  review(name);
}

bool Subscriptions::is_named(const NameTable<bool>& names, std::string_view key, const Subscription& page) {
  if (page.versions.empty()) return !names.find({page.site, key, nullptr}).empty();
  return std::ranges::any_of(page.versions, [&](const Version& version) {
    return !names.find({page.site, key, version.response.get()}).empty();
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

/// Compares a server's answer with the one before. Returns whether the next change will be noticed.
bool Subscriptions::watch(const Fetch& fetch, Subscription& page, bool cacheable) {
  const http::Request& request = fetch.http();
  const http::ResponsePtr& response = fetch.head.http;
  const bool is_poll = fetch.purpose == Fetch::Purpose::poll;
  const bool confirms = response->status == 304;
  // Only a poll's answer is surely about the page, and not about who asked or how.
  if (response->status >= 500 || response->status == 429 || !(cacheable || confirms || is_poll)) return false;

  const auto known = std::ranges::find_if(page.versions, [&](const Version& version) {
    return http::variant_matches(*version.response, version.selector, request.fields);
  });
  if (known != page.versions.end()) {
    if (is_same_version(*known->response, *response).value_or(confirms || !is_poll)) return true;
    on_change(request.key);
    return false;
  }
  if (is_poll || page.versions.size() == kMostVersions) return false;
  http::Fields fields =
      http::whole_page_request(*impersonal_request(request, *response), response.get())->fields;
  if (confirms && !response->rules.has_validator) {
    for (const auto [name, value] : request.fields) {
      if (http::is_one_of(name, {"If-None-Match", "If-Modified-Since"})) fields.add(name, value);
    }
  }
  page.versions.push_back({http::with_fields(request, std::move(fields)), response, fetch.selector});
  if (!page.poll) plan_poll(request.key, page);
  return true;
}

void Subscriptions::plan_poll(const std::string& key, Subscription& page) {
  const ee::SitePolicy site = context_.policy_of(page.site);
  const Duration lifetime = page.versions.front().response->rules.lifetime.value_or(Duration(0));
  const Time due =
      context_.clock.now() + (site.poll > Duration(0) ? site.poll : std::max(lifetime, site.lease));
  page.poll = polls_.emplace(due, key);
  polls_due_.ring_by(due);
}

void Subscriptions::poll_due() {
  // A crowd of polls goes in turns, to spare the server.
  constexpr int kMostAtOnce = 16;
  constexpr Duration kPause = std::chrono::milliseconds(10);
  const Time now = context_.clock.now();
  for (int polled = 0; polled < kMostAtOnce && !polls_.empty() && polls_.begin()->first <= now; ++polled) {
    const std::string key = std::move(polls_.extract(polls_.begin()).mapped());
    Subscription& page = *find(key);
    plan_poll(key, page);
    if (page.fetches > page.versions.size()) continue;  // the server is slow enough as it is
    const std::string site = page.site;
    for (const Version& version : std::vector(page.versions)) fetcher_.poll(site, version.probe);
  }
  if (!polls_.empty()) polls_due_.ring_by(std::max(polls_.begin()->first, now + kPause));
}

}  // namespace hc::capsules
