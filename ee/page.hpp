#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "http/message.hpp"

namespace hopcache::ee {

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

}  // namespace hopcache::ee
