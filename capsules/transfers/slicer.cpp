// Which requests are answered from slices.
#include "capsules/transfers/transfers.hpp"
#include "http/slice.hpp"
#include "http/validation.hpp"

namespace hc::capsules {
namespace {

/// A page up to this size that is asked for whole is kept whole, if the cache can.
constexpr ByteCount kLargestWhole = 8 * kMiB;
constexpr Duration kHabitTime = std::chrono::minutes(10);

}  // namespace

// A strong site's subscriptions are to whole pages.
bool Slicer::is_allowed(const Visit& visit) const {
  const http::RequestDirectives& directives = visit.http().terms.directives;
  return cache_.makes_slices() && !visit.http().slice && may_use_cache(visit.request) &&
         !visit.request.bypass && !is_aside(visit.request) && !directives.no_store &&
         !directives.only_if_cached &&
         !parts_.coherence.subscriptions.is_strong(visit.site, visit.request.site);
}

std::optional<bool> Slicer::is_sliced(std::string_view key) {
  const Habit* habit = habits_.empty() ? nullptr : habits_.find(key);
  return habit != nullptr && context_.clock.now() < habit->until ? std::optional(habit->is_sliced)
                                                                 : std::nullopt;
}

void Slicer::remember(std::string_view key, bool is_sliced) {
  habits_.put(key, {is_sliced, is_sliced ? Time::max() : context_.clock.now() + kHabitTime});
}

bool Slicer::takes(Reader& reader) {
  const http::Request& request = reader.http();
  if ((!request.terms.ranged && habits_.empty() && !cache_.holdings().has_slices()) || !reader.may_slice ||
      !is_allowed(reader))
    return false;
  const auto range = http::range_wanted(request);
  if (request.terms.ranged && !range) return false;
  // Where a range starts that is counted from the end, only the first slice can show.
  const bool has_start =
      range && range->first / http::kSliceSize <= std::numeric_limits<std::uint32_t>::max();
  const std::uint64_t number = has_start ? range->first / http::kSliceSize : 0;

  const bool is_held =
      cache_.holdings().has_slices() &&
      (cache_.holds(http::slice_key(request.key, number)) || cache_.holds(http::slice_key(request.key, 0)));
  const bool looks_large = has_start && range->end > http::kSliceSize && !request.terms.authorized &&
                           !request.fields.has("If-Range");
  const bool is_entry = !context_.faces.is_neighbour(reader.face);
  if (!is_held && !(is_entry && request.is_get() && is_sliced(request.key).value_or(looks_large)))
    return false;
  // A prefetcher must hear of the page itself. Where each slice goes is settled when that is asked for.
  decisions_.consult_on_request(reader);
  ask(begin(reader), number);
  return true;
}

bool Slicer::suits(const Fetch& fetch, const http::Response& page) {
  const ByteCount length = page.length.value_or(0);
  if (length <= http::kSliceSize || !cache_.makes_slices() || fetch.http().slice || fetch.is_strong ||
      page.status != 200)
    return false;
  const bool is_too_large = cache_.capacity() != 0 && !cache_.room().could_hold(length);
  if ((length <= kLargestWhole && !is_too_large) || !http::strong_validator(page) ||
      !may_use_cache(fetch.request))
    return false;
  const bool has_ranges = fetch.head.http->status == 206 || page.fields.has_member("Accept-Ranges", "bytes");
  if (has_ranges && !is_sliced(fetch.http().key).has_value()) remember(fetch.http().key, true);
  // Without ranges a slice cannot be had alone, so only a disk makes it worth keeping such a page in them.
  return (has_ranges && is_sliced(fetch.http().key) == true) ||
         (is_too_large && length <= cache_.capacity() / 2);
}

void Slicer::review(Reader& reader) {
  const http::Request& request = reader.http();
  const bool has_whole =
      !cache_.holds(request.cache_key()) && cache_.holds(http::split_key(request.key).first);
  if (!has_whole && !context_.policy_of(reader.request.site).is_strong()) return;
  reader.request.http = http::unsliced(request);
  reader.may_slice = false;
}

}  // namespace hc::capsules
