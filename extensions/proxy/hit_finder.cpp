#include "extensions/proxy/hit_finder.hpp"

#include "pages/slices.hpp"

namespace hc::proxy {

pages::PagePtr HitFinder::stored(const http::Request& request) {
  hit_path_.suspicion.refresh(suspicion_);
  pages::PagePtr page = hit_path_.find(request);
  if (page && suspicion_.value && (*suspicion_.value)(*page)) page = nullptr;
  return page;
}

pages::PagePtr HitFinder::in_slices(const http::Request& request) {
  const auto find = [&](std::uint64_t number) { return stored(pages::probe_for_slice(request, number)); };
  const pages::PagePtr witness = find(pages::first_slice_wanted(request));
  const pages::PagePtr page = witness ? pages::page_in_slices(witness) : nullptr;
  return page && pages::can_begin_answer(*page, request, find) ? page : nullptr;
}

std::optional<Hit> HitFinder::find(const http::Request& request, Time now) {
  std::optional<Hit> hit;
  if (!http::may_use_cache(request)) return hit;
  pages::PagePtr page = stored(request);
  if (!page && hit_path_.has_slices.load(std::memory_order_relaxed)) page = in_slices(request);
  if (!page || page->reuse(request.terms, now) != http::Reuse::fresh) return hit;
  const http::Response& response = page->response;
  hit = Hit{std::move(page), http::tailor(request, response)};
  return hit;
}

pages::PagePtr HitFinder::find_slice(const http::Request& request, const http::Response& page,
                                     std::uint64_t number) {
  const pages::PagePtr slice = stored(pages::probe_for_slice(request, number));
  return slice && pages::is_slice_of(page, *slice) ? slice : nullptr;
}

bool HitFinder::count(const pages::PagePtr& page, Scheme scheme, const http::Fields& request) {
  const auto added = hits_.add(page, name_of(scheme),
                               hit_path_.has_hit_hooks.load(std::memory_order_relaxed) ? &request : nullptr);
  if (added == pages::HitBatch::Added::first)
    setup_.loop.post([&node = setup_.node] { node.hits_waiting(); });
  return added != pages::HitBatch::Added::full;
}

}  // namespace hc::proxy
