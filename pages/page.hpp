#pragma once

#include <atomic>
#include <boost/container/small_vector.hpp>
#include <functional>
#include <memory>
#include <span>
#include <string_view>

#include "base/mapped_memory.hpp"
#include "base/time.hpp"
#include "http/freshness.hpp"
#include "pages/body_source.hpp"

namespace hc::pages {

/// What cuts short or lengthens the freshness that HTTP gives some pages. Any thread may read it.
struct Expiry {
  Expiry(bool is_strong, Time end, bool is_doubted = false)
      : strong(is_strong), doubted(is_doubted), until(end) {}

  /// A strong expiry is a lease: its pages are current until it ends, and then never used without validation.
  /// At the end of any other expiry, pages merely become stale.
  const bool strong;
  /// The pages may have missed a purge. They are validated before use, and serve as before while validation
  /// fails.
  const bool doubted;
  std::atomic<Time> until;
};

using ExpiryPtr = std::shared_ptr<const Expiry>;

/// The expiry of a copy that must be validated before any use.
const ExpiryPtr& lapsed_lease();

/// The expiry of a page that had `old`, which may be null, and is given `added`. A lease replaces any expiry,
/// and otherwise a page can only become less usable.
ExpiryPtr combined(const ExpiryPtr& old, const ExpiryPtr& added);

/// The terms of a page of this age, while a node above has promised to say when it changes.
http::ResponseTerms vouched_for(http::ResponseTerms terms, Duration age);

/// A body, which is most often in one piece.
using Blocks = boost::container::small_vector<Bytes, 1>;

class Page;
using PagePtr = std::shared_ptr<const Page>;

/// What a page is made of. The page has its own copy of all that is only referred to here.
struct PageParts {
  http::CacheKey key;
  std::string_view site;
  /// Tells this variant from the others under the same key; see http::variant_selector.
  std::string_view selector;
  /// The response's `length` must be set.
  const http::Response* response = nullptr;
  std::span<const Bytes> body;
  /// When the page's age was zero.
  Time born;
  /// The serial of the exchange that brought the page. A slow exchange does not replace the page of a later
  /// one.
  std::uint64_t fetch = 0;
  /// What fetching the page took: the link cost to the copy that it came from, and the time.
  double cost = 0;
  Duration fetch_time{};
  /// Null if HTTP alone decides how long the page is fresh.
  ExpiryPtr expiry;
  /// In place of `body`, for a body that is not in memory.
  BodySourcePtr source{};
};

PagePtr make_page(const PageParts& parts);

/// One stored response. It is immutable and made by the core, so any thread may keep it, for longer than the
/// store or any extension lasts. Its key, site, selector and a small body follow it in the same block of
/// memory.
class Page {
 public:
  /// Only for make_page, which provides the memory `behind` the page.
  Page(const PageParts& parts, std::byte* const& behind);
  Page(const Page&) = delete;
  Page& operator=(const Page&) = delete;
  ~Page();

  std::string_view key() const { return {text(), key_size_}; }
  http::CacheKey cache_key() const { return {key(), key_hash_}; }
  std::string_view site() const { return {text() + key_size_, site_size_}; }
  std::string_view selector() const { return {text() + key_size_ + site_size_, selector_size_}; }
  /// Whether the key is not in the usual spelling; see http::respelt.
  bool is_respelt() const { return is_respelt_; }
  ByteCount size() const { return response.length.value_or(0); }
  /// The body is in one of these three, and the others are empty.
  std::string_view small_body() const {
    return {text() + key_size_ + site_size_ + selector_size_, small_size_};
  }
  std::span<const Bytes> blocks() const { return {blocks_, block_count_}; }
  BodySourcePtr source() const { return has_source_ ? *source_place() : nullptr; }
  bool is_in_memory() const { return !has_source_; }
  /// For a page that stands for its slices, the slice that its head comes from, less any body in memory. Null
  /// for any other page.
  PagePtr witness() const { return has_source_ ? (*source_place())->witness() : nullptr; }
  bool is_slice() const { return response.status == 206; }

  /// The response's terms, as the page's expiry changes them.
  http::ResponseTerms terms_at(Time now) const;
  http::Reuse reuse(const http::RequestTerms& request, Time now) const {
    return http::judge_reuse(request, expiry ? terms_at(now) : response.terms, now - born);
  }
  /// Whether the page may answer once its validation has failed in this way.
  bool may_replace_error(const http::RequestTerms& request, Time now, http::UpstreamError error) const;
  bool is_doubted() const { return expiry && expiry->doubted; }
  /// Whether two pages of one key are the same copy. Addresses do not tell, since a store on disk makes a new
  /// object at each look-up.
  bool is_same(const Page& other) const { return fetch == other.fetch && selector() == other.selector(); }
  /// The memory that the page takes in a store, with the store's own records and the allocator's.
  ByteCount footprint() const;

  /// As in PageParts.
  const http::Response response;
  const Time born;
  const std::uint64_t fetch;
  const double cost;
  const Duration fetch_time;
  const ExpiryPtr expiry;

 private:
  http::ResponseTerms rules_but_for_doubt(Time now) const;
  const char* text() const { return reinterpret_cast<const char*>(blocks_ + block_count_); }
  /// A source comes just before the blocks.
  BodySourcePtr* source_place() const { return reinterpret_cast<BodySourcePtr*>(blocks_) - 1; }

  std::uint64_t key_hash_;
  Bytes* blocks_;
  std::uint32_t block_count_ = 0;
  std::uint32_t key_size_;
  std::uint32_t selector_size_;
  std::uint16_t site_size_;
  std::uint16_t small_size_ : 14 = 0;
  bool has_source_ : 1;
  bool is_respelt_ : 1;
};

/// A body as a store keeps it: a large one in mapped blocks, and any other in one piece.
Blocks stored_form(std::span<const Bytes> body);

/// The size of a body that is large enough to be mapped, and 0 for a smaller or a hollow body. A large body
/// is accounted for until its last reader lets go of it.
inline ByteCount large_size(std::span<const Bytes> body) {
  ByteCount size = 0;
  for (const Bytes& block : body) size += block.is_hollow() ? 0 : block.size();
  return size >= kLeastMapped ? size : 0;
}

/// The results of these two keep what they point to alive.
inline http::ResponsePtr response_of(const PagePtr& page) { return {page, &page->response}; }
Blocks body_of(const PagePtr& page);
/// The same page with its body in memory.
PagePtr with_body(const PagePtr& page, std::span<const Bytes> body);
/// A page like this one, but for what `change` does to its parts.
PagePtr changed(const PagePtr& page, const std::function<void(PageParts&)>& change);

}  // namespace hc::pages
