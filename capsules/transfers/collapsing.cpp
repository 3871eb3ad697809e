#include "capsules/transfers/collapsing.hpp"

#include <algorithm>

#include "capsules/decisions.hpp"
#include "http/freshness.hpp"
#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hc::capsules {
namespace {

constexpr std::size_t kLongestChain = 32;

/// Whether a request is an ordinary GET, whose answer another could use, and which could use another's. One
/// with Authorization is, once a copy shows that its answer may be shared.
bool is_ordinary(const ee::Request& request, bool has_copy) {
  const http::RequestTerms& terms = request.http->terms;
  return request.http->is_get() && !request.alone && may_use_cache(request) &&
         (!terms.authorized || has_copy || request.renewal) && !terms.directives.no_store &&
         !terms.directives.only_if_cached && !terms.directives.max_stale;
}

/// Players begin with this range, whose answer is the whole page.
bool asks_for_every_byte(const http::Request& request) {
  return !request.terms.ranged ||
         (request.fields.find("Range") == "bytes=0-" && !request.fields.has("If-Range"));
}

/// A request waits only for a fetch on its own leg or a later one, so no two can wait for each other. A fetch
/// whose answer is coming from a server waits for nobody.
bool goes_the_same_way(const Fetch& fetch, const ee::Request& reader) {
  if (reader.leg == ee::Leg::first) return true;
  if (reader.leg == ee::Leg::referral) return false;
  if (fetch.request.leg != reader.leg)
    return fetch.has_head() && fetch.head().outcome == ee::Outcome::fetched && !is_aside(fetch.request);
  return reader.leg == ee::Leg::last || fetch.request.via == reader.via;
}

/// Heuristics may choose next hops that lead round in a circle, but only by climbing away from the origin
/// node. A request waits only for a fetch that had climbed as often when it came here, so the count would
/// have to grow all the way round a circle of waits.
bool has_climbed_as_often(const Fetch& fetch, const ee::Request& reader) {
  return fetch.request.trail.climbs >= reader.trail.climbs || fetch.request.leg != ee::Leg::first ||
         fetch.goes_to_server || fetch.has_head();
}

/// Among replicas a detour waits for referrals and servers, and a referral only for servers. A request for an
/// owner joins only others for that owner, who would otherwise not get its part of a very large page.
bool may_wait_at_replica(const Fetch& fetch, const Reader& reader) {
  if (reader.request.leg == ee::Leg::detour)
    return fetch.request.leg == ee::Leg::detour && fetch.request.via == reader.request.via;
  if (!is_aside(fetch.request)) return true;
  return reader.referrals_left != 0 && (fetch.request.leg == ee::Leg::referral || reader.request.hops == 0);
}

/// Whether it is better to wait for the byte at `offset` than to ask for it, when a range has come as far as
/// `reached`. Waiting for the rest of a slice spares fetching that slice twice.
bool comes_soon(ByteCount reached, ByteCount offset) {
  return offset <= reached + kShortWay || offset / http::kSliceSize == reached / http::kSliceSize;
}

/// For a fetch of a range that has no head yet.
bool starts_near(const Fetch& fetch, ByteCount offset) {
  const http::ByteRange range = http::range_wanted(fetch.http()).value_or(http::ByteRange{});
  return range.first <= offset && offset < range.end && comes_soon(range.first, offset);
}

bool asks_for_the_same(const Fetch& fetch, const Reader& reader) {
  if (fetch.http().key != reader.http().key || fetch.request.destination != reader.request.destination)
    return false;
  if (fetch.purpose == Fetch::Purpose::relay && fetch.http().terms.conditional &&
      !http::same_conditions(fetch.http(), reader.http())) {
    return false;
  }
  const std::string& vary = reader.request.vary;
  return http::variant_class(vary, fetch.http().fields) == http::variant_class(vary, reader.http().fields);
}

bool is_fresh_enough(const Fetch& fetch, const Reader& reader, Time now) {
  const http::Response& response = *fetch.head().http;
  const http::RequestTerms& asked = reader.http().terms;
  const bool has_waited =
      reader.fetch() == &fetch && !asked.directives.max_age && !asked.directives.min_fresh;
  const Duration age = has_waited ? age_for_waiters(fetch, now) : now - fetch.born;
  // A 304 need not repeat what its page's lifetime was inferred from.
  if (response.status == 304 && !response.terms.lifetime) return !response.terms.no_cache;
  if (fetch.head().outcome == ee::Outcome::stale_on_error) {
    return http::may_replace_error(asked, response.terms, age, http::UpstreamError::unreachable);
  }
  return http::judge_reuse(asked, fetch.terms_at(age), age) != http::Reuse::validate;
}

/// Whether an answer that could not be shared is a reason not to wait for the next. The page itself is. Any
/// other answer, such as a 404 for a segment that is about to appear, says nothing of the page, and counts
/// only if it has kept its client waiting as a long poll does.
bool foretells_passing(const Fetch& fetch, Time now) {
  constexpr Duration kLongPoll = std::chrono::seconds(5);
  const unsigned status = fetch.head().http->status;
  if (fetch.http().terms.ranged || status == 304 || status >= 500) return false;
  return status == 200 || status == 203 || now - fetch.sent >= kLongPoll;
}

}  // namespace

bool is_near(const Fetch& fetch, ByteCount offset) {
  const flows::Spool& spool = fetch.spool();
  if (offset < spool.end()) return offset >= spool.begin();
  return offset < fetch.expected_end.value_or(flows::Flow::kUnbounded) && !spool.is_complete() &&
         comes_soon(spool.end(), offset);
}

bool is_within_reach(const Fetch& fetch, const Reader& reader) {
  const http::ByteRange part = http::tailor(reader.http(), *fetch.head().http).part;
  return part.size() == 0 || is_near(fetch, part.first);
}

Sharing judge_sharing(const Fetch& fetch, const Reader& reader, Time now) {
  const http::Response& response = *fetch.head().http;
  if (response.status == 206 || response.status == 416 || is_for_other_version(reader.request, response))
    return Sharing::apart;
  const http::Storable storable = response.status == 304 && fetch.purpose == Fetch::Purpose::relay
                                      ? http::judge_sharing(fetch.http().terms, response.terms)
                                      : http::judge_storage(fetch.http(), response);
  if (storable != http::Storable::yes || !is_fresh_enough(fetch, reader, now)) return Sharing::no;
  if (reader.http().terms.authorized && !response.terms.shared_despite_authorization) return Sharing::no;
  if (response.status == 304 && !http::same_conditions(fetch.http(), reader.http())) return Sharing::no;
  if (!http::variant_matches(response, fetch.selector, reader.http().fields)) return Sharing::other_variant;
  if (fetch.part() || fetch.cut() != nullptr)
    return is_within_reach(fetch, reader) ? Sharing::yes : Sharing::apart;
  const bool wants_part = reader.http().terms.ranged && response.status == 200;
  return wants_part && (!response.length || seeks_past(reader.http(), fetch.spool().end())) &&
                 !(response.length && fetch.spool().is_complete())
             ? Sharing::apart
             : Sharing::yes;
}

Duration age_for_waiters(const Fetch& fetch, Time now) {
  const ee::Data& head = fetch.head();
  if (head.outcome != ee::Outcome::fetched && head.outcome != ee::Outcome::revalidated)
    return now - fetch.born;
  // A node above has judged it so, by a wait that began before this fetch did.
  if (head.collapsed) return Duration(0);
  return std::max(fetch.sent - fetch.born, Duration(0));
}

bool Collapsing::may_wait_for(const Fetch& fetch, const Reader& reader) const {
  if (is_replica_) return may_wait_at_replica(fetch, reader);
  // While routes change, a request may come round again, and must not wait for itself.
  return fetch.request.nonce != reader.request.nonce && fetch.face != reader.face &&
         goes_the_same_way(fetch, reader.request) && has_climbed_as_often(fetch, reader.request);
}

Fetch* Collapsing::find(const Reader& reader, const pages::Page* stale, Time now,
                        const std::function<bool(const Fetch&)>& suits) const {
  const http::Request& request = reader.http();
  const bool has_public_copy = stale != nullptr && stale->response.terms.shared_despite_authorization;
  if (!is_ordinary(reader.request, has_public_copy)) return nullptr;
  if (request.terms.directives.no_cache || request.terms.directives.max_age == http::DeltaSeconds(0))
    return nullptr;
  const std::uint64_t hash = request.key_hash;
  const std::string* vary = hit_for_pass_.vary_of(hash, now);
  const auto is_worth_a_wait = [&](const Fetch& fetch) {
    return (asks_for_every_byte(fetch.http()) ? !seeks_past(request, 0)
                                              : starts_near(fetch, http::first_byte_wanted(request))) &&
           (vary == nullptr || audience_of(*vary, fetch.http().fields) == audience_of(*vary, request.fields));
  };
  for (Fetch* fetch = chain(hash); fetch != nullptr; fetch = fetch->next_joinable_) {
    if (!may_wait_for(*fetch, reader) || !asks_for_the_same(*fetch, reader) || !suits(*fetch)) continue;
    if (fetch->has_head() ? judge_sharing(*fetch, reader, now) == Sharing::yes : is_worth_a_wait(*fetch))
      return fetch;
  }
  return nullptr;
}

Fetch* Collapsing::find_rest(const Reader& reader, const std::function<bool(const Fetch&)>& suits) const {
  const ByteCount position = reader.flow().position();
  for (Fetch* fetch = chain(reader.http().key_hash); fetch != nullptr; fetch = fetch->next_joinable_) {
    const http::ResponsePtr& version = fetch->has_head() ? fetch->head().http : fetch->version();
    const bool may_wait = is_replica_ ? may_wait_at_replica(*fetch, reader) : fetch->face != reader.face;
    if (!version || !may_wait || fetch->http().key != reader.http().key) continue;
    if ((fetch->has_head() ? is_near(*fetch, position) : starts_near(*fetch, position)) &&
        http::is_same_body(*reader.whole(), *version) &&
        http::judge_storage(fetch->http(), *version) == http::Storable::yes && suits(*fetch))
      return fetch;
  }
  return nullptr;
}

bool Collapsing::is_renewing(const pages::Page& page) const {
  for (const Fetch* fetch = chain(page.cache_key().hash()); fetch != nullptr; fetch = fetch->next_joinable_) {
    if (fetch->stale && fetch->stale->is_same(page) && fetch->http().key == page.key()) return true;
  }
  return false;
}

bool Collapsing::is_bringing(std::string_view key) const {
  for (const Fetch* fetch = chain(quick_hash(key)); fetch != nullptr; fetch = fetch->next_joinable_) {
    const http::Request& asked = fetch->http();
    if (!fetch->has_head() && !asked.terms.conditional && asks_for_every_byte(asked) && asked.key == key)
      return true;
  }
  return false;
}

void Collapsing::offer(Fetch& fetch, Time now) {
  if (fetch.purpose == Fetch::Purpose::poll || !is_ordinary(fetch.request, fetch.stale != nullptr)) return;
  // The first slice is the only small range that a node asks for of its own accord.
  const bool is_run = shares_ranges_ && fetch.http().terms.ranged &&
                      (fetch.purpose != Fetch::Purpose::relay || http::asks_past_first_slice(fetch.http()));
  if (!is_run && (fetch.purpose == Fetch::Purpose::resume || !asks_for_every_byte(fetch.http()))) return;
  const std::uint64_t hash = fetch.http().key_hash;
  // A renewal in the background has no leader, and must be found so that there is only one.
  if (fetch.leader() != nullptr && hit_for_pass_.passes(hash, fetch.http().fields, now)) return;
  std::size_t length = 0;
  Fetch* oldest_cut = nullptr;
  for (Fetch* other = chain(hash); other != nullptr; other = other->next_joinable_, ++length)
    oldest_cut = other->cut() != nullptr ? other : oldest_cut;
  // Players who have paused must not keep a new crowd from sharing.
  if (length >= kLongestChain && oldest_cut != nullptr) withdraw(*oldest_cut);
  if (length >= kLongestChain && oldest_cut == nullptr && fetch.leader() != nullptr) return;
  Fetch*& first = joinable_[hash];
  fetch.is_joinable_ = true;
  fetch.next_joinable_ = std::exchange(first, &fetch);
}

void Collapsing::withdraw(Fetch& fetch) {
  if (!std::exchange(fetch.is_joinable_, false)) return;
  const auto first = joinable_.find(fetch.http().key_hash);
  Fetch** link = &first->second;
  while (*link != &fetch) link = &(*link)->next_joinable_;
  *link = fetch.next_joinable_;
  if (first->second == nullptr) joinable_.erase(first);
}

void Collapsing::note_answer(const Fetch& fetch, bool shareable, Time now) {
  if (shareable && hit_for_pass_.empty()) return;
  const http::Request& request = fetch.http();
  if (shareable) return hit_for_pass_.note_shareable(request.key_hash, request.fields, now);
  if (!is_ordinary(fetch.request, fetch.stale != nullptr) || !foretells_passing(fetch, now)) return;
  hit_for_pass_.note_unshareable(request.key_hash, request.fields, audience_fields(*fetch.head().http), now);
}

Fetch* Collapsing::chain(std::uint64_t hash) const {
  const auto found = joinable_.find(hash);
  return found == joinable_.end() ? nullptr : found->second;
}

}  // namespace hc::capsules
