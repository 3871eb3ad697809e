#include "capsules/collapsing.hpp"

#include <algorithm>

#include "http/freshness.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hopcache::capsules {
namespace {

constexpr Duration kPassingTime = std::chrono::seconds(30);
constexpr std::size_t kLongestChain = 32;

/// Whether a request is an ordinary GET, whose answer another could use, and which could use another's.
bool is_ordinary(const ee::Request& request) {
  const http::RequestRules& rules = request.http->rules;
  return request.http->is_get() && !request.alone && !request.has_body && !rules.for_server &&
         !rules.authorized && !rules.directives.no_store && !rules.directives.only_if_cached &&
         !rules.directives.max_stale;
}

/// A request waits only for a fetch on its own leg or a later one, so no two can wait for each other.
bool goes_the_same_way(const ee::Request& fetch, const ee::Request& reader) {
  if (reader.leg == ee::Leg::first) return true;
  if (reader.leg == ee::Leg::referral || fetch.leg != reader.leg) return false;
  return reader.leg == ee::Leg::last || fetch.via == reader.via;
}

bool asks_for_the_same(const Fetch& fetch, const Reader& reader) {
  // While routes change, a request may come round again, and must not wait for itself.
  if (fetch.request.nonce == reader.request.nonce || fetch.face == reader.face) return false;
  if (!goes_the_same_way(fetch.request, reader.request)) return false;
  if (fetch.http().key != reader.http().key || fetch.request.destination != reader.request.destination)
    return false;
  if (fetch.purpose == Fetch::Purpose::relay && fetch.http().rules.conditional &&
      !http::same_conditions(fetch.http(), reader.http())) {
    return false;
  }
  const std::string& vary = reader.request.vary;
  return http::variant_selector(vary, fetch.http().fields) ==
         http::variant_selector(vary, reader.http().fields);
}

bool is_fresh_enough(const Fetch& fetch, const Reader& reader, Duration age) {
  const http::Response& response = *fetch.head.http;
  const http::RequestRules& asked = reader.http().rules;
  // A 304 need not repeat what its page's lifetime was inferred from.
  if (response.status == 304 && !response.rules.lifetime) return !response.rules.no_cache;
  if (fetch.head.outcome == ee::Outcome::stale_on_error) {
    return http::may_replace_error(asked, response.rules, age, http::UpstreamError::unreachable);
  }
  return http::judge_reuse(asked, fetch.rules_at(age), age) != http::Reuse::validate;
}

}  // namespace

Sharing judge_sharing(const Fetch& fetch, const Reader& reader, Time now) {
  const http::Response& response = *fetch.head.http;
  const http::Storable storable = response.status == 304 && fetch.purpose == Fetch::Purpose::relay
                                      ? http::judge_sharing(fetch.http().rules, response.rules)
                                      : http::judge_storage(fetch.http(), response);
  if (storable != http::Storable::yes || !is_fresh_enough(fetch, reader, now - fetch.born))
    return Sharing::no;
  if (response.status == 304 && !http::same_conditions(fetch.http(), reader.http())) return Sharing::no;
  return http::variant_matches(response, fetch.selector, reader.http().fields) ? Sharing::yes
                                                                               : Sharing::other_variant;
}

Fetch* Collapsing::find(const Reader& reader, Time now,
                        const std::function<bool(const Fetch&)>& suits) const {
  const http::RequestRules& rules = reader.http().rules;
  if (joinable_.empty() || !is_ordinary(reader.request) || rules.ranged) return nullptr;
  if (rules.directives.no_cache || rules.directives.max_age == http::DeltaSeconds(0)) return nullptr;
  for (Fetch* fetch = chain(quick_hash(reader.http().key)); fetch != nullptr; fetch = fetch->next_joinable) {
    if (!asks_for_the_same(*fetch, reader) || !suits(*fetch)) continue;
    if (!fetch->has_head() || judge_sharing(*fetch, reader, now) == Sharing::yes) return fetch;
  }
  return nullptr;
}

bool Collapsing::is_renewing(const ee::Page& page) const {
  for (const Fetch* fetch = chain(quick_hash(page.key())); fetch != nullptr; fetch = fetch->next_joinable) {
    if (fetch->stale.get() == &page) return true;
  }
  return false;
}

void Collapsing::offer(Fetch& fetch, Time now) {
  if (!is_ordinary(fetch.request) || fetch.http().rules.ranged || fetch.purpose == Fetch::Purpose::poll)
    return;
  const std::uint64_t hash = quick_hash(fetch.http().key);
  // A renewal in the background has no leader, and must be found so that there is only one.
  if (fetch.leader != nullptr && is_passing(hash, now)) return;
  Fetch*& first = joinable_[hash];
  std::size_t length = 0;
  for (const Fetch* other = first; other != nullptr; other = other->next_joinable) ++length;
  if (length == kLongestChain) return;
  fetch.joinable = true;
  fetch.key_hash = hash;
  fetch.next_joinable = std::exchange(first, &fetch);
}

void Collapsing::withdraw(Fetch& fetch) {
  if (!std::exchange(fetch.joinable, false)) return;
  const auto first = joinable_.find(fetch.key_hash);
  Fetch** link = &first->second;
  while (*link != &fetch) link = &(*link)->next_joinable;
  *link = fetch.next_joinable;
  if (first->second == nullptr) joinable_.erase(first);
}

void Collapsing::note_answer(const Fetch& fetch, bool shareable, Time now) {
  if (shareable && passing_.empty()) return;
  // An error, or an answer to this request in particular, says nothing about the page.
  const unsigned status = fetch.head.http->status;
  if (!is_ordinary(fetch.request) || fetch.http().rules.ranged || status == 304 || status >= 500) return;
  passing_.resize(kSlots);
  const std::uint64_t hash = quick_hash(fetch.http().key);
  Passing& slot = passing_[hash % kSlots];
  if (!shareable) slot = {hash, now + kPassingTime};
  if (shareable && slot.hash == hash) slot = {};
}

Fetch* Collapsing::chain(std::uint64_t hash) const {
  const auto found = joinable_.find(hash);
  return found == joinable_.end() ? nullptr : found->second;
}

bool Collapsing::is_passing(std::uint64_t hash, Time now) const {
  return !passing_.empty() && passing_[hash % kSlots].hash == hash && now < passing_[hash % kSlots].until;
}

}  // namespace hopcache::capsules
