#include "capsules/cache.hpp"

#include <algorithm>

namespace hc::capsules {

Cache::Cache(ee::Context& context, ee::Environment& environment, pages::HitPath& hit_path,
             Downstream& downstream, const CacheSetup& setup)
    : environment_(environment),
      hit_path_(hit_path),
      makes_slices_(setup.slices),
      every_request_(setup.every_request),
      has_own_eviction_(!setup.eviction.name.empty() || setup.eviction.program),
      own_evictor_(setup.eviction.program),
      counters_(context.counters),
      work_due_(context.clock, [this] { work(); }),
      store_(context, environment, hit_path, work_due_, setup),
      evictor_(context, environment, store_),
      hooks_(context, environment, evictor_),
      reports_(context, environment, store_, downstream),
      holdings_(context, store_, hooks_, reports_, hit_path, work_due_),
      sweeper_(context, store_, holdings_, hit_path, work_due_),
      slices_(context.clock, store_, holdings_, sweeper_) {
  evictor_.change_to(own_evictor_);
}

std::string Cache::eviction() const {
  return evictor_.program() != nullptr ? evictor_.program()->name : store_.partitions().begin()->second;
}

bool Cache::keep(const pages::PagePtr& page, const pages::Page* replaced, Occasion occasion, bool renewal) {
  if (!store_ && !install()) return false;
  if (const pages::PagePtr witness = page->witness()) {
    slices_.renew(*witness, *page);
    return true;
  }
  if (sweeper_.has_pending()) sweeper_.catch_up(page->cache_key());
  trim_heap();
  // A page on disk that left while it was being validated has no body any more, so it needs no room.
  if (room().has_disk() && !page->is_in_memory() && !holds(page->cache_key())) return true;
  return holdings_.insert(page, replaced, occasion,
                          renewal ? Holdings::Arrival::renewed : Holdings::Arrival::fetched);
}

void Cache::trim_heap() {
  if (room().is_live()) heap_.note_use(store_->memory_used() - store_->large_bodies());
}

void Cache::discard_variant(const http::Request& request, ee::Counter reason) {
  slices_.drop(request, reason);
  if (const pages::PagePtr page = find(request)) return holdings_.discard(*page, reason);
  if (reason == ee::Counter::dropped && !holds(request.key)) holdings_.stop_wanting(request.key);
}

void Cache::discard_unreadable(const pages::Page& page) {
  for (const pages::PagePtr& held : store_->variants(page.cache_key())) {
    if (held->is_same(page)) holdings_.discard(*held, ee::Counter::invalidated);
  }
}

void Cache::open_disk(std::uint64_t epoch) {
  if (!room().has_disk()) return;
  store_.open_disk(epoch);
  work_due_.ring_within({});
}

void Cache::open_site(std::string_view site) {
  if (!room().has_disk() || !store_ || !reports_.add_restored_site(site)) return;
  store_->open_site(site);
  work_due_.ring_within({});
}

void Cache::resize(const CacheSetup& setup) {
  store_.set_sizes(setup);
  if (!store_) return;
  hit_path_.collect_hits();
  store_->resize(capacity(), room().disk);
  work();
}

void Cache::rearrange() {
  holdings_.forget_wanted();
  follow_loaded_evictor();
  if (!store_) return;
  store_.follow_heuristics();
  if (room().is_live()) return work_due_.ring_within({});
  while (evictor_.work()) {
  }
}

void Cache::follow_loaded_evictor() {
  try {
    evictor_.change_to(has_own_eviction_ ? own_evictor_
                                         : environment_.heuristics().for_site({})->code->evictor());
  } catch (const Error& error) {
    counters_.report(ee::Counter::code_rejected, error.what());
  }
}

bool Cache::work() {
  // Restored pages are reported at a pace that a link can carry.
  constexpr Duration kPauseBetweenReports = std::chrono::milliseconds(5);
  if (!store_) return false;
  bool has_more = store_->work(*this);
  store_.follow_file_system();
  has_more |= sweeper_.work();
  if (reports_.report_restored()) work_due_.ring_within(kPauseBetweenReports);
  has_more |= evictor_.work();
  evictor_.tell_departures();
  trim_heap();
  if (has_more) work_due_.ring_within({});
  return has_more;
}

void Cache::on_found(const pages::PagePtr& page) {
  const auto supersedes = [&](const pages::PagePtr& held) {
    return held->fetch >= page->fetch &&
           (held->selector() == page->selector() || held->selector().empty() || page->selector().empty());
  };
  if (std::ranges::any_of(store_->variants(page->cache_key()), supersedes) || sweeper_.turns_away(page))
    return;
  holdings_.insert(page, nullptr, {environment_.heuristics().for_site(page->site()).get()},
                   Holdings::Arrival::restored);
  if (sweeper_.has_pending()) sweeper_.catch_up(page->cache_key());
}

}  // namespace hc::capsules
