#include "capsules/transfers/filler.hpp"

#include "http/slice.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

using ee::Counter;

Filler::Filler(const TransferPart& part, ee::Heuristics& heuristics, const Collapsing& collapsing,
               Fetches& fetches)
    : TransferPart(part), heuristics_(heuristics), collapsing_(collapsing), fetches_(fetches) {
  decisions_.prefetches().on_start([this](const Prefetches::Prefetch& wanted) { prefetch(wanted); });
}

bool Filler::is_worth_trying(std::string_view key) const {
  return !is_overloaded() && decisions_.fills().is_worth_trying(key, context_.clock.now());
}

void Filler::fill_page(const Fetch& glimpse) {
  const http::Request& asked = glimpse.http();
  if (!is_worth_trying(asked.key) || !cache_.install() || cache_.find(asked)) return;
  // One HEAD is often all that a link checker sends, so it is the next one that brings the page.
  if (asked.is_head() || collapsing_.is_bringing(asked.key))
    return cache_.holdings().hold(glimpse.request.site, asked.key);
  fill_beside(glimpse, http::background_request(asked, nullptr), asked.key_hash);
}

void Filler::fill_slice(const Fetch& glimpse, std::uint64_t number) {
  const http::Request& asked = glimpse.http();
  const std::string key = http::slice_key(asked.key, number);
  if (!pages::may_ask_in_parts(asked) || !is_worth_trying(asked.key) || !is_worth_trying(key)) return;
  context_.counters.report(Counter::slice_requests, key);
  const http::Response& page = *glimpse.head().http;
  const http::ByteRange range = http::slice_range(number, page.length.value_or(0));
  fill_beside(glimpse, http::resuming_request(*http::background_request(asked, nullptr), page, range),
              quick_hash(key));
}

void Filler::fill_beside(const Fetch& glimpse, http::RequestPtr wanted, std::uint64_t key) {
  ee::Request request = glimpse.request;
  request.http = std::move(wanted);
  request.budget = ee::kDefaultBudget;
  request.nonce = decisions_.numbering().new_nonce();
  request.renewal = true;  // its demand has been counted
  request.traced = request.alone = false;
  request.resumes = request.http->terms.ranged;
  // Another replica has just shown that it can give the page.
  if (!context_.is_replica) go_straight(request);
  Fetch* const fetch = start(request, glimpse.heuristic, key, Counter::fills);
  if (fetch != nullptr && request.resumes) fetch->expect_version(glimpse.head().http);
}

void Filler::prefetch(const Prefetches::Prefetch& wanted) {
  const auto& [site, key, manner] = wanted;
  const ee::Way* way = context_.way_to(site);
  if (way == nullptr || !is_worth_trying(key) || cache_.holds(key) || collapsing_.is_bringing(key) ||
      cache_.holdings().slices().find(key) != nullptr)
    return;
  const std::size_t slash = key.find('/');
  const ee::InstancePtr& heuristic = heuristics_.for_site(site);
  ee::Request request{
      .http = http::make_request("GET", key.substr(0, slash), key.substr(slash), manner.fields()),
      .site = site,
      .destination = std::string(way->site.origin),
      .program = heuristic->code->fingerprint(),
      .renewal = true,
      .leg = ee::Leg::last,
      .nonce = decisions_.numbering().new_nonce()};
  const auto [answer, refusal] = decisions_.rulings.on_entry(request, nullptr);
  if (!answer && !refusal && !request.http->passes())
    start(request, heuristic, request.http->key_hash, Counter::prefetches);
}

Fetch* Filler::start(const ee::Request& request, ee::InstancePtr heuristic, std::uint64_t key,
                     Counter counter) {
  Fetch* fetch = fetches_.start(Fetch::Purpose::whole_page, request, std::move(heuristic), nullptr);
  if (fetch == nullptr) return nullptr;
  context_.counters.report(counter, request.http->key);
  fetch->is_fill = true;
  fetch->list_in(decisions_.fills(), key);
  return fetch;
}

}  // namespace hc::capsules
