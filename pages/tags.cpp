#include "pages/tags.hpp"

#include <algorithm>

namespace hc::pages {
namespace {

constexpr std::size_t kLongestTagBlock = 128;
/// A block grows by this many entries, since doubling would leave a third of the index unused.
constexpr std::size_t kTagBlockGrowth = 16;
constexpr std::size_t kTagShards = 2048;

std::size_t shard_of(std::uint64_t entry) { return (entry >> 32U) % kTagShards; }
std::uint64_t tag_entry(TagHash tag, std::uint32_t slot) { return std::uint64_t{tag} << 32U | slot; }

}  // namespace

ByteCount TagIndex::room_for(const http::Response& response) {
  ByteCount room = 0;
  for_each_tag(response, [&](std::string_view /*tag*/) { room += 2 * sizeof(Entry); });
  return room;
}

void TagIndex::add(const http::Response& response, std::uint32_t slot) {
  for_each_tag(response, [&](std::string_view tag) { insert(tag_entry(tag_hash(tag), slot)); });
}

void TagIndex::remove(const http::Response& response, std::uint32_t slot) {
  for_each_tag(response, [&](std::string_view tag) { erase(tag_entry(tag_hash(tag), slot)); });
}

std::optional<std::uint32_t> TagIndex::next(TagHash tag, std::uint32_t first) const {
  if (empty()) return std::nullopt;
  const Entry least = tag_entry(tag, first);
  const Shard& blocks = shards_[shard_of(least)];
  for (auto block = blocks.lower_bound(least); block != blocks.end(); ++block) {
    const auto found = std::ranges::lower_bound(block->second, least);
    if (found == block->second.end()) continue;
    return *found >> 32U == tag ? std::optional(static_cast<std::uint32_t>(*found)) : std::nullopt;
  }
  return std::nullopt;
}

void TagIndex::insert(Entry entry) {
  if (shards_.empty()) shards_.assign(kTagShards, Shard{{~Entry{0}, {}}});
  Shard& blocks = shards_[shard_of(entry)];
  const auto home = blocks.lower_bound(entry);
  Block& block = home->second;
  const auto after = std::ranges::lower_bound(block, entry);
  if (after != block.end() && *after == entry) return;
  const auto offset = after - block.begin();
  if (block.size() == block.capacity()) block.reserve(block.size() + kTagBlockGrowth);
  block.insert(block.begin() + offset, entry);
  ++size_;
  if (block.size() < kLongestTagBlock) return;
  const auto middle = block.begin() + kLongestTagBlock / 2;
  blocks.emplace_hint(home, middle[-1], Block(block.begin(), middle));
  block = Block(middle, block.end());
}

void TagIndex::erase(Entry entry) {
  if (empty()) return;
  Shard& blocks = shards_[shard_of(entry)];
  const auto home = blocks.lower_bound(entry);
  Block& block = home->second;
  const auto found = std::ranges::lower_bound(block, entry);
  if (found == block.end() || *found != entry) return;
  block.erase(found);
  --size_;
  const auto next = std::next(home);
  if (next != blocks.end() && (block.empty() || block.size() + next->second.size() <= kLongestTagBlock / 2)) {
    next->second.insert(next->second.begin(), block.begin(), block.end());
    blocks.erase(home);
  } else if (block.capacity() - block.size() > 2 * kTagBlockGrowth) {
    block.shrink_to_fit();
  }
}

}  // namespace hc::pages
