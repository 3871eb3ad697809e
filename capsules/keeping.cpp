// Whether a response that passes is stored, and storing it.
#include <algorithm>

#include "capsules/forwarder.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hopcache::capsules {
namespace {

using ee::Counter;
using http::Storable;

Counter counter_for(Storable reason) {
  switch (reason) {
    case Storable::method:
      return Counter::not_stored_method;
    case Storable::request_no_store:
    case Storable::response_no_store:
      return Counter::not_stored_no_store;
    case Storable::is_private:
      return Counter::not_stored_private;
    case Storable::authorization:
      return Counter::not_stored_authorization;
    case Storable::varies_on_anything:
      return Counter::not_stored_vary;
    case Storable::never_reusable:
      return Counter::not_stored_never_reusable;
    case Storable::sets_cookie:
      return Counter::not_stored_cookie;
    default:
      return Counter::not_stored_status;
  }
}

}  // namespace

/// Some servers send Vary only with the answers that it has made a difference to. One without it is therefore
/// taken to vary as its key's other pages do, and an updated page as it did before.
std::string Forwarder::selector_for(const Fetch& fetch, const ee::Page* replaced) const {
  const http::Response& response = *fetch.head.http;
  std::string vary =
      response.rules.varies ? http::vary_list(response) : holdings_.vary_of(fetch.http().key, replaced);
  if (fetch.is_confirmed) vary += http::vary_list(fetch.stale->selector());
  return vary.empty() ? vary : http::variant_selector(vary, fetch.http().fields);
}

/// Leaves the fetch alive.
bool Forwarder::decide_keeping(Fetch& fetch) {
  const http::Request& request = fetch.http();
  const http::Response& response = *fetch.head.http;
  const Time now = context_.clock.now();
  const Storable storable =
      fetch.request.connection != 0 ? Storable::authorization : http::judge_storage(request, response);
  const bool cacheable = storable == Storable::yes;
  if (fetch.is_strong && request.is_get()) subscriptions_.note_answer(fetch, cacheable);
  const auto is_fresh_at = [&](Duration age) {
    return cacheable && http::judge_reuse({}, fetch.rules_at(age), age) != http::Reuse::validate;
  };
  const bool fresh = is_fresh_at(fetch.head.age);
  collapsing_.note_answer(fetch, fresh || is_fresh_at(age_for_waiters(fetch, now)), now);
  if (!fresh) collapsing_.withdraw(fetch);

  const bool is_demand = !cacheable && !fetch.request.renewal && may_use_cache(fetch.request);
  if (const http::ResponsePtr page = is_demand ? http::storable_page_behind(request, response) : nullptr) {
    if (!wants_page(fetch, consult_on_data(fetch, *page, true))) return false;
    const bool fits = holdings_.could_hold(page->length.value_or(0));
    if (!fits) context_.journal.report(Counter::not_stored_too_large, request.key);
    return fits && has_memory_for(page->length.value_or(0));
  }

  const ee::Verdict verdict = consult_on_data(fetch, response, cacheable);
  if (verdict.offer && fresh) offer_below(fetch);
  if (!wants_page(fetch, verdict)) return false;
  if (fetch.stale && http::is_server_error(response.status) &&
      may_replace_error(*fetch.stale, {}, http::UpstreamError::server_error)) {
    return false;
  }
  const ByteCount size = fetch.expected_end.value_or(0);
  if (!cacheable) {
    context_.journal.report(counter_for(storable), request.key);
  } else if (!holdings_.could_hold(size)) {
    context_.journal.report(Counter::not_stored_too_large, request.key);
  } else if (!fetch.is_confirmed && !has_memory_for(size)) {
    context_.journal.report(Counter::not_stored_memory, request.key);
  } else if (holdings_.install()) {
    fetch.keeping = true;
    if (!fetch.is_confirmed) fetch.spool->charge_to(&filling_);
    return false;
  }
  const bool about_the_request =
      storable == Storable::request_no_store || storable == Storable::authorization;
  if (fetch.stale && !about_the_request && response.status < 429) holdings_.drop_variant(request);
  return false;
}

bool Forwarder::wants_page(const Fetch& fetch, const ee::Verdict& verdict) const {
  const std::string& key = fetch.http().key;
  return holdings_.capacity() > 0 && fetch.purpose != Fetch::Purpose::poll &&
         (verdict.store || fetch.is_fill || holdings_.wants(key) || holdings_.holds(key));
}

ee::Verdict Forwarder::consult_on_data(Fetch& fetch, const http::Response& page, bool cacheable) {
  const http::Request& request = fetch.http();
  if (!fetch.heuristic || !fetch.heuristic->calls(ee::Hook::data)) return {};
  if (!request.is_get() && !cacheable) return {};

  ee::Data& data = fetch.head;
  ee::Event event = page_event(ee::Hook::data, request.key, fetch.request.site, page, data.age);
  const auto fresh_demand = std::ranges::count_if(fetch.readers, [](auto* r) { return !r->request.renewal; });
  event.renewal = fresh_demand == 0;
  event.count = event.renewal ? fetch.readers.size() : static_cast<std::uint64_t>(fresh_demand);
  event.cacheable = cacheable;
  if (!cacheable) event.lifetime.reset();
  event.from_server = fetch.face == context_.faces.server();
  event.offered = fetch.purpose == Fetch::Purpose::offer;
  event.via = fetch.request.via;
  event.hops = data.hops;
  event.caches_passed = data.caches_passed;
  event.caches_left = fetch.request.caches_passed;
  event.cost = data.cost;
  event.delay = data.delay;
  return environment_.runner().run(*fetch.heuristic, event, {.from = fetch.face, .notes = &data.notes});
}

/// Fetches the page that a 206, a 304 or the answer to HEAD has shown. Leaves that fetch alive.
void Forwarder::fill_in_background(const Fetch& glimpse) {
  const http::Request& asked = glimpse.http();
  if (is_overloaded() || !fills_.is_worth_trying(asked.key, context_.clock.now())) return;
  if (!holdings_.install() || holdings_.find(asked)) return;
  // One HEAD is often all that a link checker sends, so it is the next one that brings the page.
  if (asked.is_head() || collapsing_.is_bringing(asked.key))
    return holdings_.hold(glimpse.request.site, asked.key);
  ee::Request request = glimpse.request;
  request.http = http::background_request(asked, nullptr);
  request.budget = ee::kDefaultBudget;
  request.nonce = new_nonce();
  request.renewal = true;  // its demand has been counted
  request.traced = request.alone = false;
  go_straight(request);
  start_fill(request, glimpse.heuristic, Counter::fills);
}

void Forwarder::prefetch(const std::string& site, const std::string& key) {
  const ee::Way* way = context_.way_to(site);
  if (way == nullptr || is_overloaded() || holdings_.holds(key) || collapsing_.is_bringing(key)) return;
  if (!fills_.is_worth_trying(key, context_.clock.now())) return;
  // It is nobody's request, so it has none of a user's fields.
  http::Fields fields =
      !latest_demand_ ? http::Fields() : latest_demand_->fields.filtered([](std::string_view name) {
        return http::is_one_of(name, {"Accept-Encoding", "X-Forwarded-Proto"});
      });
  const std::size_t slash = key.find('/');
  const ee::InstancePtr& heuristic = environment_.heuristics().for_site(site);
  start_fill({.http = http::make_request("GET", key.substr(0, slash), key.substr(slash), std::move(fields)),
              .site = site,
              .destination = std::string(way->site.origin),
              .program = heuristic->code->fingerprint(),
              .renewal = true,
              .leg = ee::Leg::last,
              .nonce = new_nonce()},
             heuristic, Counter::prefetches);
}

void Forwarder::start_fill(const ee::Request& request, ee::InstancePtr heuristic, Counter counter) {
  Fetch* fetch = start_fetch(Fetch::Purpose::whole_page, request, std::move(heuristic), nullptr, nullptr);
  if (fetch == nullptr) return;
  context_.journal.report(counter, request.http->key);
  fetch->is_fill = true;
  note_filling(*fetch);
}

void Forwarder::note_filling(Fetch& fetch) {
  if (!std::exchange(fetch.is_filling, true)) fills_.begin(fetch.http().key);
}

ByteCount Forwarder::lingering() const {
  const ByteCount alive = stored_bodies_.alive();
  return alive == 0 ? 0 : alive - std::min(alive, holdings_.large_bodies());
}

/// Beside the cache there is as much again, for the pages that are arriving and those that linger.
bool Forwarder::has_memory_for(ByteCount more) const {
  const ByteCount lingers = lingering();
  return lingers == 0 || (holdings_.used() + lingers + filling_ + more) / 2 <= holdings_.capacity();
}

/// After more of a body that is being kept has come. Leaves the fetch alive.
void Forwarder::check_keeping(Fetch& fetch) {
  const Spool& spool = *fetch.spool;
  if (!fetch.expected_end && !fetch.head.http->length && spool.end() > context_.limits.unsized_page)
    return stop_keeping(fetch, Counter::not_stored_too_large);
  if (spool.is_complete()) return keep(fetch);
  if (spool.end() > holdings_.capacity()) return stop_keeping(fetch, Counter::not_stored_too_large);
  if (filling_ > holdings_.capacity() || !has_memory_for(0))
    return stop_keeping(fetch, Counter::not_stored_memory);
  note_filling(fetch);
}

void Forwarder::stop_keeping(Fetch& fetch, Counter reason) {
  context_.journal.report(reason, fetch.http().key);
  fetch.keeping = false;
  fetch.spool->charge_to(&buffered_);
}

/// Stores the page once its body is whole. Leaves the fetch alive.
void Forwarder::keep(Fetch& fetch) {
  const http::Request& request = fetch.http();
  const Time now = context_.clock.now();
  if (is_outdated(fetch)) return context_.journal.report(Counter::not_stored_purged, request.key);
  ee::PagePtr replaced = holdings_.find(request);
  if (replaced && replaced->fetch > fetch.serial) return;
  // The key's other pages may have changed while this one came.
  if (!fetch.head.http->rules.varies && holdings_.has_variants())
    fetch.selector = selector_for(fetch, replaced.get());
  // A fresh page for every request still serves those that the new variant is not for.
  if (replaced && replaced->selector().empty() && !fetch.is_confirmed &&
      replaced->reuse({}, now) == http::Reuse::fresh)
    replaced = nullptr;

  http::ResponsePtr response = http::without_personal_fields(fetch.head.http);
  if (response->length != fetch.spool->end()) {
    auto sized = std::make_shared<http::Response>(*response);
    sized->length = fetch.spool->end();
    response = std::move(sized);
  }
  ee::TermPtr term = fetch.is_strong ? subscriptions_.term_for(fetch) : nullptr;
  // A soft purge has made it stale above, whatever its fields say; or it is doubted there as it is here.
  if (!term && is_stale(fetch.head.outcome)) {
    const bool stays_doubted = fetch.is_confirmed && fetch.stale->is_doubted();
    term = stays_doubted ? fetch.stale->term : std::make_shared<ee::Term>(false, now);
  }
  // In an experiment that stops the clock during a request, only `held` shows how long it took.
  const Duration fetch_time = std::max(now - fetch.sent, fetch.head.held);
  const ee::Blocks body = fetch.spool->metered_blocks(stored_bodies_);
  const ee::PagePtr page = ee::make_page({request.key,
                                          fetch.request.site,
                                          fetch.selector,
                                          response.get(),
                                          {body.data(), body.size()},
                                          fetch.born,
                                          fetch.serial,
                                          fetch.upstream_cost,
                                          fetch_time,
                                          std::move(term)});
  if (holdings_.keep(page, replaced.get(), fetch.heuristic.get(), fetch.stale != nullptr))
    return fetch.spool->charge_to(nullptr);
  stop_keeping(fetch, Counter::not_stored_too_large);
  holdings_.drop_variant(request);
}

}  // namespace hopcache::capsules
