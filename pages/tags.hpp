// The tags by which pages are purged, and the index that finds a tag's pages.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"
#include "base/hash.hpp"
#include "http/overrides.hpp"

namespace hc::pages {

/// Visits the tags in one field's value. Blanks and commas set them apart.
template <class Visitor>
void for_each_tag_in(std::string_view list, const Visitor& visit) {
  std::size_t start = 0;
  for (std::size_t end = 0; end <= list.size(); ++end) {
    if (end < list.size() && list[end] != ' ' && list[end] != '\t' && list[end] != ',') continue;
    if (end > start) visit(list.substr(start, end - start));
    start = end + 1;
  }
}

template <class Visitor>
void for_each_tag(const http::Response& response, const Visitor& visit) {
  for (const auto [name, value] : response.fields) {
    if (http::is_one_of(name, {"Surrogate-Key", "Cache-Tag", http::kTagField})) for_each_tag_in(value, visit);
  }
}

/// Two tags may have the same hash, so a page that is found by a hash must still be checked.
using TagHash = std::uint32_t;
inline TagHash tag_hash(std::string_view tag) { return static_cast<TagHash>(quick_hash(tag)); }

/// The slots of a store that have pages with each tag, for the node's thread. It takes about ten bytes for
/// each tag of each slot, and no change takes longer for a tag that many pages have.
class TagIndex {
 public:
  /// The memory that a page is charged for its entries.
  static ByteCount room_for(const http::Response& response);

  /// Lists a slot under each of the response's tags, once however often it is added.
  void add(const http::Response& response, std::uint32_t slot);
  void remove(const http::Response& response, std::uint32_t slot);
  /// The first slot from `first` on that is listed under the tag.
  std::optional<std::uint32_t> next(TagHash tag, std::uint32_t first) const;
  bool empty() const { return size_ == 0; }

 private:
  /// A tag's hash in the high half, and a slot in the low.
  using Entry = std::uint64_t;
  using Block = std::vector<Entry>;

  /// Entries in order, in short blocks. A block's key is the greatest entry that belongs in it, and only the
  /// last block may be empty.
  using Shard = std::map<Entry, Block>;

  void insert(Entry entry);
  void erase(Entry entry);

  /// A tag's hash chooses its shard, since each level of one large tree would miss the processor's cache.
  /// There are none until the first entry.
  std::vector<Shard> shards_;
  std::size_t size_ = 0;
};

}  // namespace hc::pages
