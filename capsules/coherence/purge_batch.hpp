#pragma once

#include <mutex>
#include <optional>
#include <span>

#include "capsules/coherence/purge_name.hpp"
#include "pages/store.hpp"

namespace hc::capsules {

/// Purges that are carried out together, and the places in the store that have yet to be looked at for them.
/// No purge ever leaves a batch, so a worker that has one cannot miss a purge of a page that it has just
/// found.
class PurgeBatch {
 public:
  /// What a purge does to the pages that it names.
  struct Order {
    /// It is about the pages whose Page::fetch is this or less.
    std::uint64_t cutoff = 0;
    /// As in ee::Purge.
    std::uint64_t id = 0;
    /// Null for a hard purge.
    pages::ExpiryPtr expiry;
  };
  using Orders = std::vector<const Order*>;

  /// `first` is the number that its Sweeper has given to its first purge.
  explicit PurgeBatch(std::uint64_t first = 0) : first_(first) {}
  std::uint64_t first() const { return first_; }
  std::size_t size() const { return orders_.size(); }

  /// Purges of one name become one, with the first's id and the latest cutoff.
  void add(PurgeName name, const Order& order);
  /// Has `next_place` give the places that may have pages of this name. Only before the first `pass`.
  void search_for(PurgeName name);

  /// The orders that are about any of a key's variants, each once. If one is hard, it comes alone.
  Orders orders_for(std::span<const pages::PagePtr> variants) const;
  /// This alone may be called from any thread.
  bool is_about(const pages::Page& page) const;

  /// Nothing once the search is over.
  std::optional<std::size_t> next_place(const pages::Store& store);
  void pass(std::size_t place) { place_ = place + 1; }

 private:
  std::uint64_t first_;
  /// Guards `orders_`, which only the node's thread changes.
  mutable std::mutex mutex_;
  NameTable<Order> orders_;
  /// Tags are searched for in the store's index, the last first. Any other name needs a look at every place.
  std::vector<pages::TagHash> tags_;
  bool needs_every_place_ = false;
  std::size_t place_ = 0;
};

}  // namespace hc::capsules
