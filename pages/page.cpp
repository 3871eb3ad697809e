#include "pages/page.hpp"

#include <algorithm>

#include "http/overrides.hpp"
#include "http/spelling.hpp"

namespace hc::pages {
namespace {

constexpr std::size_t kLargestSmallBody = 4 * kKiB;

bool is_small(std::span<const Bytes> body) {
  return body.size() == 1 && body[0].size() <= kLargestSmallBody && !body[0].is_hollow();
}

std::size_t source_size(const PageParts& parts) { return parts.source ? sizeof(BodySourcePtr) : 0; }

struct Annex {
  std::size_t size;
  std::byte* start = nullptr;
};

/// Gives std::allocate_shared a block with an annex at its end.
template <class T>
struct WithAnnex {
  using value_type = T;

  explicit WithAnnex(Annex* given) : annex(given) {}
  template <class Other>
  explicit WithAnnex(const WithAnnex<Other>& other) : annex(other.annex) {}

  T* allocate(std::size_t count) {
    auto* block = static_cast<std::byte*>(::operator new(count * sizeof(T) + annex->size));
    annex->start = block + count * sizeof(T);
    return reinterpret_cast<T*>(block);
  }
  void deallocate(T* block, std::size_t /*count*/) { ::operator delete(block); }
  bool operator==(const WithAnnex& /*other*/) const { return true; }

  /// Of use only while the block is being made.
  Annex* annex;
};

}  // namespace

const ExpiryPtr& lapsed_lease() {
  static const ExpiryPtr kLapsed = std::make_shared<Expiry>(true, Time::min());
  return kLapsed;
}

ExpiryPtr combined(const ExpiryPtr& old, const ExpiryPtr& added) {
  if (!old || added->strong) return added;
  if (old->strong) return old;
  const Time until = std::min(old->until.load(), added->until.load());
  const bool doubted = old->doubted || added->doubted;
  return until == old->until.load() && doubted == old->doubted
             ? old
             : std::make_shared<Expiry>(false, until, doubted);
}

// The site's policy is the out-of-band contract of RFC 9111, section 4.2.4.
http::ResponseTerms vouched_for(http::ResponseTerms terms, Duration age) {
  if (!terms.never_stale) terms.lifetime = std::max(terms.lifetime.value_or(Duration(0)), age + Duration(1));
  return terms;
}

PagePtr make_page(const PageParts& parts) {
  const std::size_t body = is_small(parts.body) ? parts.body[0].size() : parts.body.size_bytes();
  Annex annex{source_size(parts) + parts.key.text().size() + parts.site.size() + parts.selector.size() +
              body};
  return std::allocate_shared<Page>(WithAnnex<Page>(&annex), parts, annex.start);
}

Page::Page(const PageParts& parts, std::byte* const& behind)
    : response(*parts.response),
      born(parts.born),
      fetch(parts.fetch),
      cost(parts.cost),
      fetch_time(parts.fetch_time),
      expiry(parts.expiry),
      key_hash_(parts.key.hash()),
      blocks_(reinterpret_cast<Bytes*>(behind + source_size(parts))),
      key_size_(static_cast<std::uint32_t>(parts.key.text().size())),
      selector_size_(static_cast<std::uint32_t>(parts.selector.size())),
      site_size_(static_cast<std::uint16_t>(parts.site.size())),
      has_source_(parts.source != nullptr),
      is_respelt_(http::respelt(parts.key.text()).has_value()) {
  if (has_source_) std::construct_at(source_place(), parts.source);
  const std::string_view small = is_small(parts.body) ? parts.body[0].view() : std::string_view();
  small_size_ = small.size() & (2 * kLargestSmallBody - 1);
  block_count_ = is_small(parts.body) ? 0 : static_cast<std::uint32_t>(parts.body.size());
  char* out = reinterpret_cast<char*>(std::uninitialized_copy_n(parts.body.begin(), block_count_, blocks_));
  for (const std::string_view text :
       {parts.key.text(), parts.site.substr(0, site_size_), parts.selector, small})
    out += text.copy(out, text.size());
}

Page::~Page() {
  std::destroy_n(blocks_, block_count_);
  if (has_source_) std::destroy_at(source_place());
}

ByteCount Page::footprint() const {
  // The most under any eviction, just after the store's tables have grown.
  constexpr ByteCount kPerPage = 640;
  constexpr ByteCount kPerBlock = 80;
  // A key in an unusual spelling is listed under the usual one too, and likewise under an alias.
  constexpr ByteCount kPerSpelling = 128;
  const bool has_alias = response.terms.has_overlay_fields && response.fields.has(http::kTargetField);
  const ByteCount spelling =
      (is_respelt_ ? kPerSpelling + key_size_ : 0) + (has_alias ? 2 * kPerSpelling + key_size_ : 0);
  return kPerPage + spelling + key_size_ + site_size_ + selector_size_ + response.fields.wire().size() +
         response.reason.size() + size() + kPerBlock * block_count_;
}

http::ResponseTerms Page::terms_at(Time now) const {
  http::ResponseTerms terms = rules_but_for_doubt(now);
  terms.no_cache |= is_doubted();
  return terms;
}

bool Page::may_replace_error(const http::RequestTerms& request, Time now, http::UpstreamError error) const {
  const http::ResponseTerms terms = rules_but_for_doubt(now);
  return (is_doubted() && http::judge_reuse(request, terms, now - born) != http::Reuse::validate) ||
         http::may_replace_error(request, terms, now - born, error);
}

http::ResponseTerms Page::rules_but_for_doubt(Time now) const {
  http::ResponseTerms terms = response.terms;
  if (!expiry) return terms;
  const Time until = expiry->until.load(std::memory_order_relaxed);
  if (!expiry->strong) {
    if (terms.lifetime && until != Time::max()) terms.lifetime = std::min(*terms.lifetime, until - born);
  } else if (now >= until) {
    terms.no_cache = true;
  } else {
    return vouched_for(terms, now - born);
  }
  return terms;
}

Blocks stored_form(std::span<const Bytes> body) {
  if (large_size(body) == 0)
    return body.size() < 2 ? Blocks(body.begin(), body.end()) : Blocks{Bytes::joined(body)};
  Blocks mapped;
  Blocks parts;
  ByteCount size = 0;
  for (Bytes rest : body) {
    while (!rest.empty()) {
      parts.push_back(rest.slice(0, std::min(rest.size(), kMostMapped - size)));
      size += parts.back().size();
      rest = rest.slice(parts.back().size(), rest.size() - parts.back().size());
      if (size < kMostMapped) continue;
      mapped.push_back(mapped_copy({parts.data(), parts.size()}));
      parts.clear();
      size = 0;
    }
  }
  if (size != 0) mapped.push_back(mapped_copy({parts.data(), parts.size()}));
  return mapped;
}

Blocks body_of(const PagePtr& page) {
  if (page->small_body().empty()) return {page->blocks().begin(), page->blocks().end()};
  return {Bytes::within(page, page->small_body())};
}

PagePtr with_body(const PagePtr& page, std::span<const Bytes> body) {
  return changed(page, [&](PageParts& parts) {
    parts.body = body;
    parts.source = nullptr;
  });
}

PagePtr changed(const PagePtr& page, const std::function<void(PageParts&)>& change) {
  const Blocks body = body_of(page);
  PageParts parts{page->cache_key(),          page->site(), page->selector(), &page->response,
                  {body.data(), body.size()}, page->born,   page->fetch,      page->cost,
                  page->fetch_time,           page->expiry, page->source()};
  change(parts);
  return make_page(parts);
}

}  // namespace hc::pages
