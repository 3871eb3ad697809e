#pragma once

#include "ee/api/effects.hpp"
#include "ee/context.hpp"
#include "ee/page_access.hpp"

namespace hc::ee {

/// What a hook may learn of its node's pages, and ask to have done with them. The pages stay as they are
/// until the hook returns. For a guest, all but `capacity` and `room_for` throw Error.
class CacheApi {
 public:
  CacheApi(const Context& context, const PageAccess& pages, Standing standing, const Event& event,
           ActionList& actions)
      : context_(context), pages_(pages), standing_(standing), event_(event), actions_(actions) {}

  ByteCount capacity() const { return pages_.capacity(); }
  ByteCount room_for(ByteCount size) const { return pages_.room_for(size); }
  ByteCount used() const { return guarded().used(); }
  std::size_t pages() const { return guarded().objects(); }
  std::size_t fan_out() const { return guarded().fan_out(event_.site); }
  bool holds(std::string_view key) const { return guarded().holds(key); }
  bool covered(std::string_view key) const { return guarded().covered(event_.site, key); }
  std::optional<std::vector<Victim>> victims(ByteCount size) const {
    return guarded().victims(event_.site, size);
  }
  std::string bloom_filter(std::size_t bits, unsigned hashes) const;

  void hold(std::string_view key) { add(Action::Kind::hold, key); }
  void drop(std::string_view key) { add(Action::Kind::drop, key); }
  void weigh(std::string_view key, double weight);
  void push(std::string_view key, Value notes) { add(Action::Kind::push, key, std::move(notes)); }
  /// Prefetches a page of the event's site, given by its key or its path. Returns false if the node has the
  /// page already, cannot cache, or has spent its budget.
  bool fetch(std::string_view key);

 private:
  const PageAccess& guarded() const {
    require_heuristic(standing_);
    return pages_;
  }
  void add(Action::Kind kind, std::string_view key, Value value = {});

  const Context& context_;
  const PageAccess& pages_;
  Standing standing_;
  const Event& event_;
  ActionList& actions_;
};

}  // namespace hc::ee
