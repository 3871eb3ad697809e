#include "capsules/cache/lazy_store.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "ee/library.hpp"

namespace hc::capsules {

LazyStore::LazyStore(ee::Context& context, const ee::Environment& environment, pages::HitPath& hit_path,
                     Alarm& work_due, const CacheSetup& setup)
    : context_(context),
      environment_(environment),
      hit_path_(hit_path),
      work_due_(work_due),
      room_{setup.capacity, setup.measure, setup.disk, context.limits},
      chosen_eviction_(setup.eviction.name) {}

bool LazyStore::install() {
  if (store_ || room_.capacity == 0) return store_ != nullptr;
  try {
    open();
  } catch (const Error& error) {
    if (std::exchange(trouble_, error.what()) == error.what()) {
      context_.counters.count(ee::Counter::extension_failures);
    } else {
      context_.counters.report(ee::Counter::extension_failures,
                               "keeping no pages until the cache opens: " + trouble_);
    }
    return false;
  }
  return true;
}

void LazyStore::open_disk(std::uint64_t epoch) {
  room_.disk.epoch = epoch;
  open();
}

void LazyStore::open() {
  const auto make_store = ee::Library::open_installed("cache")->extension().make_store;
  if (make_store == nullptr) throw Error("cache.so is not a cache");
  store_ = make_store({room_.capacity, context_.clock, room_.measure, room_.disk, &context_.counters,
                       [this] { work_due_.ring_within({}); }});
  follow_heuristics();
  hit_path_.publish(*store_);
  context_.counters.log(ee::Level::info, "cache installed");
}

void LazyStore::set_sizes(const CacheSetup& setup) {
  room_.capacity = setup.capacity;
  room_.disk = {room_.disk.folder, setup.disk.size, setup.disk.memory, setup.disk.write_rate,
                room_.disk.epoch};
}

void LazyStore::follow_heuristics() {
  store_->arrange(partitions());
  hit_path_.has_hit_hooks = std::ranges::any_of(environment_.heuristics().in_force(), [](const auto& entry) {
    return entry.second->calls(ee::Hook::hit);
  });
}

pages::Partitions LazyStore::partitions() const {
  pages::Partitions result;
  const auto& in_force = environment_.heuristics().in_force();
  for (const auto& [site, heuristic] : in_force) {
    if (!site.empty() && heuristic == in_force.begin()->second) continue;
    const std::string asked = chosen_eviction_.empty() ? heuristic->eviction : chosen_eviction_;
    result.emplace(site, asked.empty() ? ee::kEvictions.front() : asked);
  }
  return result;
}

}  // namespace hc::capsules
