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

/// Two tags may have the same, so a page that is found by it must still be checked.
using TagHash = std::uint32_t;
inline TagHash tag_hash(std::string_view tag) { return static_cast<TagHash>(quick_hash(tag)); }

/// The places in a store that have pages with each tag. It takes about ten bytes for each tag of each place,
/// and no change takes longer for a tag that many pages have.
class TagIndex {
 public:
  /// What a page is charged for its entries.
  static ByteCount room_for(const http::Response& response);

  /// A place is listed once under a tag, however often that is added.
  void add(const http::Response& response, std::uint32_t place);
  void remove(const http::Response& response, std::uint32_t place);
  /// The first place from `first` on that is listed under the tag.
  std::optional<std::uint32_t> next(TagHash tag, std::uint32_t first) const;
  bool empty() const { return size_ == 0; }

 private:
  /// A tag's hash, and below it a place.
  using Entry = std::uint64_t;
  using Block = std::vector<Entry>;

  void insert(Entry entry);
  void erase(Entry entry);

  /// All the entries in order, in short blocks. A block's key is the greatest entry that belongs in it, and
  /// only the last block may be empty.
  std::map<Entry, Block> blocks_{{~Entry{0}, {}}};
  std::size_t size_ = 0;
};

}  // namespace hc::pages
