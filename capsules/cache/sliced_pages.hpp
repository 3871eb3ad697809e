#pragma once

#include "capsules/cache/holdings.hpp"
#include "capsules/coherence/sweeper.hpp"
#include "capsules/exchange.hpp"
#include "pages/slices.hpp"

namespace hc::capsules {

/// A cache's slices, seen as the pages that they are parts of. Each function takes a request for the page,
/// which selects the variant. It holds no state of its own.
class SlicedPages {
 public:
  SlicedPages(const Clock& clock, const LazyStore& store, Holdings& holdings, Sweeper& sweeper)
      : clock_(clock), store_(store), holdings_(holdings), sweeper_(sweeper) {}

  bool holds_any(const http::Request& request) const {
    return holdings_.slices().find(request.key) != nullptr;
  }
  /// The page, as its most recently validated slice shows it. Null if no slice is held.
  pages::PagePtr page_for(const http::Request& request);
  /// The same, if its slices can begin the answer to the request.
  pages::PagePtr find(const http::Request& request);

  /// Null unless the slice is held, and has bytes of the version with this head.
  pages::PagePtr slice(const http::Request& request, const http::Response& page, std::uint64_t number);
  /// The same for a slice that is about to be read. A stale one takes its page's freshness, so that workers
  /// can begin answers with it.
  pages::PagePtr take(const http::Request& request, const http::Response& page, std::uint64_t number);
  /// The whole slices that must be fetched for the start of `wanted`: up to its end, or to the next that is
  /// held.
  http::ByteRange missing_run(const http::Request& request, const http::Response& page,
                              http::ByteRange wanted);

  /// A slice takes the head, the age and the expiry of its page, unless it has left the store.
  void renew(const pages::Page& slice, const pages::Page& page);
  /// An exchange has brought a version of the page, so slices of an earlier one are dropped.
  /// Returns false if the stored version stays: it is the later, or the exchange only finishes a twin of it.
  bool note_version(const Exchange& exchange, const http::Response& page);
  /// Discards the variant's slices. They stay wanted if `reason` is Counter::invalidated.
  void drop(const http::Request& request, ee::Counter reason);

 private:
  pages::PagePtr any_version(const http::Request& request, std::uint64_t number);
  pages::PagePtr witness(const http::Request& request);

  const Clock& clock_;
  const LazyStore& store_;
  Holdings& holdings_;
  Sweeper& sweeper_;
};

}  // namespace hc::capsules
