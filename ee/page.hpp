#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "http/freshness.hpp"

namespace hopcache::ee {

/// What cuts short or lengthens the freshness that HTTP gives some pages. Any thread may read it.
struct Term {
  Term(bool is_strong, Time end) : strong(is_strong), until(end) {}

  /// A strong term is a lease: its pages are current until it ends, and then never used without validation.
  /// At the end of any other they merely become stale.
  const bool strong;
  std::atomic<Time> until;
};

using TermPtr = std::shared_ptr<const Term>;

/// One stored response. It is immutable and made by the core, so any thread may keep it, for longer than
/// the store or any extension lasts.
struct Page {
  std::string key;
  std::string site;
  /// Tells this variant from the others under the same key; see http::variant_selector.
  std::string selector;
  /// Its `length` is always set.
  http::ResponsePtr response;
  std::vector<Bytes> body;
  /// When its age was zero.
  Time born;
  /// Orders the fetches of one node, so that a slow one does not replace the page of a later one.
  std::uint64_t fetch = 0;
  /// What fetching it took: the link cost to the copy that it came from, and the time.
  double cost = 0;
  Duration fetch_time{};
  /// Null if HTTP alone decides.
  TermPtr term;

  /// The response's rules, as its term changes them.
  http::ResponseRules rules_at(Time now) const;
  http::Reuse reuse(const http::RequestRules& request, Time now) const {
    return http::judge_reuse(request, term ? rules_at(now) : response->rules, now - born);
  }

  ByteCount size() const { return response->length.value_or(0); }
  /// The memory that it takes in a store, with the store's own records and the allocator's.
  ByteCount footprint() const {
    constexpr ByteCount kPerPage = 896;
    constexpr ByteCount kPerBlock = 80;
    return kPerPage + key.capacity() + site.size() + selector.size() + response->fields.wire().capacity() +
           response->reason.size() + size() + kPerBlock * body.size();
  }
};

using PagePtr = std::shared_ptr<const Page>;

PagePtr with_term(const Page& page, TermPtr term);

}  // namespace hopcache::ee
