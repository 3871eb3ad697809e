#include "capsules/cache/sliced_pages.hpp"

namespace hc::capsules {

using pages::PagePtr;

PagePtr SlicedPages::any_version(const http::Request& request, std::uint64_t number) {
  if (!holds_any(request)) return nullptr;
  const http::Request probe = pages::probe_for_slice(request, number);
  if (sweeper_.has_pending()) sweeper_.catch_up(probe.cache_key());
  return store_->find(probe);
}

// The newest slice may be of another variant, so the request's own first slice has a say too.
PagePtr SlicedPages::witness(const http::Request& request) {
  const SliceIndex::Held* held = holdings_.slices().find(request.key);
  if (held == nullptr) return nullptr;
  PagePtr newest = any_version(request, held->newest);
  PagePtr own = any_version(request, pages::first_slice_wanted(request));
  return own && (!newest || own->fetch >= newest->fetch) ? own : newest;
}

PagePtr SlicedPages::page_for(const http::Request& request) {
  const PagePtr newest = witness(request);
  return newest ? pages::page_in_slices(newest) : nullptr;
}

PagePtr SlicedPages::find(const http::Request& request) {
  PagePtr page = page_for(request);
  const auto find_slice = [&](std::uint64_t number) { return any_version(request, number); };
  return page && pages::can_begin_answer(*page, request, find_slice) ? page : nullptr;
}

PagePtr SlicedPages::slice(const http::Request& request, const http::Response& page, std::uint64_t number) {
  PagePtr found = any_version(request, number);
  return found && pages::is_slice_of(page, *found) ? found : nullptr;
}

PagePtr SlicedPages::take(const http::Request& request, const http::Response& page, std::uint64_t number) {
  const auto is_fresh = [&](const PagePtr& held) {
    return held->reuse({}, clock_.now()) == http::Reuse::fresh;
  };
  PagePtr found = slice(request, page, number);
  if (!found || is_fresh(found)) return found;
  const PagePtr newest = witness(request);
  if (newest && newest->fetch >= found->fetch && is_fresh(newest) && pages::is_slice_of(page, *newest))
    renew(*found, *pages::page_in_slices(newest));
  return found;
}

http::ByteRange SlicedPages::missing_run(const http::Request& request, const http::Response& page,
                                         http::ByteRange wanted) {
  http::ByteRange run = http::whole_slices(wanted, page.length.value_or(0));
  for (auto number = static_cast<std::uint32_t>(run.first / http::kSliceSize);;) {
    const SliceIndex::Held* held = holdings_.slices().find(request.key);
    if (held == nullptr || *held->numbers.rbegin() <= number) return run;
    number = *held->numbers.upper_bound(number);
    if (number * http::kSliceSize >= run.end) return run;
    if (slice(request, page, number)) return {run.first, number * http::kSliceSize};
  }
}

void SlicedPages::renew(const pages::Page& slice, const pages::Page& page) {
  for (const PagePtr& held : store_->variants(slice.cache_key())) {
    if (held->is_same(slice))
      holdings_.insert(pages::renewed_slice(held, page), held.get(), {}, Holdings::Arrival::renewed);
  }
}

bool SlicedPages::note_version(const Exchange& exchange, const http::Response& page) {
  const http::Request& request = exchange.http();
  const PagePtr newest = witness(request);
  if (!newest || (page.status == 200 && pages::is_slice_of(page, *newest))) return true;
  const bool is_twins = exchange.request.resumes && exchange.purpose != Exchange::Purpose::whole_page &&
                        http::may_be_twins(page, newest->response);
  if (newest->fetch > exchange.serial || is_twins) return false;
  drop(request, ee::Counter::invalidated);
  return true;
}

void SlicedPages::drop(const http::Request& request, ee::Counter reason) {
  const SliceIndex::Held* held = holdings_.slices().find(request.key);
  if (held == nullptr) return;
  for (const std::uint32_t number : std::vector(held->numbers.begin(), held->numbers.end())) {
    if (const PagePtr found = any_version(request, number)) holdings_.discard(*found, reason);
  }
}

}  // namespace hc::capsules
