#include "capsules/holdings.hpp"

#include "base/error.hpp"

namespace hopcache::capsules {

using ee::Counter;
using ee::Hook;

ee::Event page_event(Hook hook, std::string_view key, std::string_view site, const http::Response& response,
                     Duration age) {
  const http::ResponseRules& rules = response.rules;
  const bool ever_fresh = !rules.no_cache && rules.lifetime > Duration(0);
  return {.hook = hook,
          .key = key,
          .site = site,
          .size = response.length,
          .lifetime = ever_fresh ? rules.lifetime : std::nullopt,
          .age = age};
}

Holdings::Holdings(ee::Context& context, ee::Environment& environment, CacheSetup setup)
    : context_(context),
      environment_(environment),
      setup_(std::move(setup)),
      wanted_(context.limits.soft_state),
      downstream_(context) {
  if (!setup_.eviction.empty()) ee::check_eviction(setup_.eviction);
}

bool Holdings::install() {
  if (store_ || setup_.capacity == 0) return store_ != nullptr;
  try {
    library_ = ee::Library::open_installed("cache");
    if (library_->extension().make_store == nullptr) throw Error("cache.so is not a cache");
    store_ = library_->extension().make_store({setup_.capacity});
  } catch (const Error& error) {
    context_.journal.report(Counter::extension_failures, std::string("keeping no pages: ") + error.what());
    setup_.capacity = 0;
    return false;
  }
  store_->arrange(partitions());
  hit_path_.publish(*store_);
  context_.journal.log(ee::Level::info, "cache installed");
  return true;
}

ee::Partitions Holdings::partitions() const {
  ee::Partitions result;
  const auto& in_force = environment_.heuristics().in_force();
  for (const auto& [site, heuristic] : in_force) {
    if (!site.empty() && heuristic == in_force.begin()->second) continue;
    const std::string asked = setup_.eviction.empty() ? heuristic->program->eviction() : setup_.eviction;
    result.emplace(site, asked.empty() ? ee::kEvictions.front() : asked);
  }
  return result;
}

void Holdings::rearrange() {
  wanted_.clear();
  if (store_) store_->arrange(partitions());
}

void Holdings::hold(std::string_view site, std::string_view key) {
  if (!install()) return;
  if (holds(key)) return notify_upstream(site, key);  // whoever asks again has missed that
  wanted_.put(key, true);
}

void Holdings::drop(std::string_view key) {
  wanted_.erase(key);
  if (const ee::PagePtr page = store_ ? store_->erase(key) : nullptr) {
    context_.journal.report(Counter::dropped, key);
    notify_upstream(page->site, key);
  }
}

void Holdings::invalidate(std::string_view key) {
  if (const ee::PagePtr page = store_ ? store_->erase(key) : nullptr) {
    context_.journal.report(Counter::invalidated, key);
    wanted_.put(key, true);
    notify_upstream(page->site, key);
  }
}

bool Holdings::keep(const ee::PagePtr& page, ee::Instance* heuristic, bool renewal) {
  if (!install()) return false;
  if (store_->bytes() + page->footprint() > setup_.capacity) collect_hits();
  const bool is_new = !store_->holds(page->key);
  std::vector<ee::PagePtr> evicted;
  if (!store_->insert(page, evicted)) return false;
  if (!wanted_.empty()) wanted_.erase(page->key);
  context_.journal.report(Counter::stored, page->key);
  if (is_new || !renewal) notify_upstream(page->site, page->key);

  const auto tell = [&](ee::Instance& instance, Hook hook, const ee::Page& about) {
    if (!instance.calls(hook)) return;
    ee::Event event =
        page_event(hook, about.key, about.site, *about.response, context_.clock.now() - about.born);
    environment_.runner().run(instance, event);
  };
  for (const ee::PagePtr& victim : evicted) {
    context_.journal.report(Counter::evicted, victim->key);
    notify_upstream(victim->site, victim->key);
    tell(*environment_.heuristics().for_site(victim->site), Hook::evict, *victim);
  }
  if (is_new && heuristic != nullptr) tell(*heuristic, Hook::store, *page);
  return true;
}

void Holdings::collect_hits() {
  for (ee::HitBatch& batch : hit_path_.batches()) {
    for (const auto& [page, count, latest] : batch.take()) {
      context_.journal.count(Counter::requests, count);
      context_.journal.count(Counter::hits, count);
      store_->touch(page->key, count);
      downstream_.note_request(ee::FaceId::none, page->site, page->key, false);
      ee::Instance& heuristic = *environment_.heuristics().for_site(page->site);
      if (!heuristic.calls(Hook::hit)) continue;
      ee::Event event =
          page_event(Hook::hit, page->key, page->site, *page->response, context_.clock.now() - page->born);
      event.count = count;
      environment_.runner().run(heuristic, event);
    }
  }
}

void Holdings::notify_upstream(std::string_view site, std::string_view key) const {
  const ee::Instance& heuristic = *environment_.heuristics().for_site(site);
  if (!heuristic.calls(Hook::holding)) return;
  const bool held = holds(key);
  context_.faces.send(context_.upstream(site),
                      {ee::Holding{heuristic.code->fingerprint(), std::string(site), std::string(key), held,
                                   held || covered(site, key)}});
}

}  // namespace hopcache::capsules
