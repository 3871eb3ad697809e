#pragma once

#include <mutex>
#include <optional>
#include <span>

#include "capsules/coherence/purge_name.hpp"
#include "pages/store.hpp"

namespace hc::capsules {

/// Purges that are carried out together, and the slots of the store that have yet to be searched for their
/// pages. No purge ever leaves a batch, so a worker that has the batch cannot miss a purge of a page that it
/// has just found.
class PurgeBatch {
 public:
  /// What a purge does to the pages that it names.
  struct Order {
    /// The purge is about the pages whose Page::fetch is this or less.
    std::uint64_t cutoff = 0;
    /// As in ee::Purge.
    std::uint64_t id = 0;
    /// What the pages are given. Null for a hard purge, which removes them.
    pages::ExpiryPtr expiry;
  };
  using Orders = std::vector<const Order*>;

  /// `first` is the number that the Sweeper has given to the batch's first purge.
  explicit PurgeBatch(std::uint64_t first = 0) : first_(first) {}
  std::uint64_t first() const { return first_; }
  std::size_t size() const { return orders_.size(); }

  /// Purges of one name become one, with the first's id and the latest cutoff.
  void add(PurgeName name, const Order& order);
  /// Has `next_slot` give the slots that may have pages of this name. Only before the first `pass`.
  void search_for(PurgeName name);

  /// The orders that are about any of a key's variants, each once. A hard order comes alone.
  Orders orders_for(std::span<const pages::PagePtr> variants) const;
  /// Whether any order is about the page. Only this method may be called from any thread.
  bool is_about(const pages::Page& page) const;

  /// The next slot to look at, until `pass` is called for it. Nothing once the search is over.
  std::optional<std::size_t> next_slot(const pages::Store& store);
  void pass(std::size_t slot) { slot_ = slot + 1; }

 private:
  std::uint64_t first_;
  /// Guards `orders_`, which only the node's thread changes.
  mutable std::mutex mutex_;
  NameTable<Order> orders_;
  /// Tags are searched for in the store's index, the last first. Any other name needs a look at every slot.
  std::vector<pages::TagHash> tags_;
  bool needs_every_slot_ = false;
  std::size_t slot_ = 0;
};

}  // namespace hc::capsules
