#include "pages/slices.hpp"

#include "http/tailoring.hpp"

namespace hc::pages {
namespace {

class BodyInSlices final : public BodySource {
 public:
  explicit BodyInSlices(PagePtr witness) : witness_(std::move(witness)) {}

  void read(ByteCount /*offset*/, ByteCount /*most*/, Done /*done*/) const override {}
  PagePtr witness() const override { return witness_; }

 private:
  PagePtr witness_;
};

std::uint64_t number_of(const Page& slice) { return http::split_key(slice.key()).second.value_or(0); }

}  // namespace

std::uint64_t first_slice_wanted(const http::Request& request) {
  return http::asks_past_first_slice(request) ? http::first_byte_wanted(request) / http::kSliceSize : 0;
}

http::Request probe_for_slice(const http::Request& request, std::uint64_t number) {
  http::Request probe{.key = http::slice_key(request.key, number), .fields = request.fields};
  probe.key_hash = quick_hash(probe.key);
  return probe;
}

bool is_slice_of(const http::Response& page, const Page& slice) {
  return http::resumes(page, http::slice_range(number_of(slice), page.length.value_or(0)), slice.response);
}

PagePtr page_in_slices(const PagePtr& witness) {
  const http::ResponsePtr head = http::page_of_slice(witness->response);
  return changed(witness, [&](PageParts& parts) {
    parts.key = http::split_key(witness->key()).first;
    parts.response = head.get();
    parts.body = {};
    parts.source = std::make_shared<BodyInSlices>(changed(witness, [](PageParts& own) { own.body = {}; }));
  });
}

PagePtr renewed_slice(const PagePtr& slice, const Page& page) {
  const http::ResponsePtr head =
      http::partial_response(page.response, http::slice_range(number_of(*slice), page.size()));
  return changed(slice, [&](PageParts& parts) {
    parts.response = head.get();
    parts.selector = page.selector();
    parts.born = page.born;
    parts.fetch = page.fetch;
    parts.expiry = page.expiry;
  });
}

bool may_ask_in_parts(const http::Request& request) {
  const http::RequestTerms& terms = request.terms;
  return !terms.authorized && !terms.directives.no_store && !terms.directives.only_if_cached;
}

bool can_begin_answer(const Page& page, const http::Request& request, const FindSlice& find) {
  const http::ByteRange part = http::tailor(request, page.response).part;
  if (part.size() == 0) return true;
  const std::uint64_t last = (may_ask_in_parts(request) ? part.first : part.end - 1) / http::kSliceSize;
  for (std::uint64_t number = part.first / http::kSliceSize; number <= last; ++number) {
    const PagePtr slice = find(number);
    if (!slice || !is_slice_of(page.response, *slice)) return false;
  }
  return true;
}

}  // namespace hc::pages
