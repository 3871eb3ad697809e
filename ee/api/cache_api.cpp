#include "ee/api/cache_api.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/bloom_filter.hpp"
#include "base/error.hpp"
#include "http/slice.hpp"
#include "http/target.hpp"

namespace hc::ee {

std::string CacheApi::bloom_filter(std::size_t bits, unsigned hashes) const {
  constexpr std::size_t kMostBits = 500'000;  // with a few more notes, it fits in a capsule
  if (bits < 8 || bits > kMostBits || hashes < 1 || hashes > bloom::kMostHashes)
    throw Error(fmt::format("a filter has 8 to {} bits, and 1 to {} hashes", kMostBits, bloom::kMostHashes));
  return guarded().bloom_filter(event_.site, bits, hashes);
}

void CacheApi::weigh(std::string_view key, double weight) {
  if (std::isnan(weight)) throw Error("a weight must be a number");
  add(Action::Kind::weigh, key, {weight});
}

bool CacheApi::fetch(std::string_view key) {
  const Way* way = event_.site.empty() ? nullptr : context_.way_to(event_.site);
  if (way == nullptr || http::split_key(key).second) return false;
  const bool has_host = event_.hook != Hook::timer && !event_.key.empty();
  const std::string_view own_host =
      has_host ? event_.key.substr(0, event_.key.find('/')) : way->site.canonical_host;
  const std::string whole = std::string(key.starts_with('/') ? own_host : "").append(key);
  const std::string host = whole.substr(0, whole.find('/'));
  way = http::is_authority(host) ? context_.way_to(host) : nullptr;
  if (way == nullptr || way->site.name != event_.site || !http::is_target(whole.substr(host.size()))) {
    throw Error(fmt::format("fetch needs a path or a key of this site, such as '{}/page', and not '{}'",
                            event_.key.substr(0, event_.key.find('/')), key));
  }
  if (guarded().capacity() == 0 || pages_.holds(whole) ||
      actions_.latest(Action::Kind::fetch, whole) != nullptr)
    return false;
  if (actions_.count(Action::Kind::fetch) >= pages_.fetch_budget()) {
    context_.counters.report(Counter::prefetches_refused, whole);
    return false;
  }
  actions_.add(Action::Kind::fetch, whole);
  return true;
}

void CacheApi::add(Action::Kind kind, std::string_view key, Value value) {
  require_heuristic(standing_);
  actions_.add(kind, key, std::move(value));
}

}  // namespace hc::ee
