// What a program is to a node, and a node to a program. docs/lua-api.md describes
// each hook, field and action.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "../base/bytes.hpp"
#include "../base/time.hpp"
#include "value.hpp"

namespace hopcache::http {
class Fields;
}

namespace hopcache::ee {

enum class Hook : std::uint8_t { request, hit, data, push, store, evict, full, holding, timer, capsule };

/// What a hook is told. The views last until it returns.
struct Event {
  Hook hook = Hook::request;
  /// The page's host and target; for a timer, the key that it was set with.
  std::string_view key;
  std::string_view site;
  /// The neighbour that the capsule came from. Empty if it came from a client or a server.
  std::string_view from;
  /// The requests that this call stands for.
  std::uint64_t count = 1;
  bool renewal = false;

  std::optional<ByteCount> size;
  /// Empty for a page that is never fresh.
  std::optional<Duration> lifetime;
  Duration age{};
  bool cacheable = false;
  /// The data comes from the server, to the origin node.
  bool from_server = false;

  /// The data is one that a node above has offered, and that nobody here has asked for.
  bool offered = false;
  /// The node that a request has been sent to on a detour, or referred to in vain. Empty before that.
  std::string_view via;
  /// A request has had no detour or referral yet, and has a client who could fall back if one failed.
  bool may_turn_aside = false;

  std::uint32_t hops = 0;
  std::uint32_t caches_passed = 0;
  std::uint32_t caches_left = 0;
  double cost = 0;
  Duration delay{};

  /// For Hook::holding.
  bool held = false;

  /// For Hook::capsule.
  std::string_view type;
  std::string_view source;
  std::string_view destination;
  bool arrived = false;

  /// What the program has written in this capsule. Change it through NodeApi::set_notes.
  const Value* notes = nullptr;
  /// Not for programs to read: the first release's events end above.
  const http::Fields* fields = nullptr;
};

/// The shortest path to a node.
struct Route {
  /// Empty for the node itself.
  std::string_view next_hop;
  double cost = 0;
  std::uint32_t hops = 0;
  Duration delay{};
};

struct Tally {
  double count = 0;
  /// The time over which it was counted.
  Duration span{};
};

/// A page that would be evicted to make room.
struct Victim {
  std::string_view key;
  ByteCount size = 0;
  ByteCount room = 0;
  /// Requests a second, going by its latest three.
  double rate = 0;
  double weight = 0;
};

struct SendOptions {
  /// The capsule waits at this node for so long before it leaves.
  Duration after{};
  /// The links that it and all it spawns may cross, in place of an equal share of what there is.
  std::optional<std::uint32_t> budget;
};

/// A node, for the length of one hook. Actions take effect when the hook returns, and not at all if it
/// throws. Those about pages and timers throw Error unless the program is an activated heuristic.
class NodeApi {
 public:
  virtual std::string_view name() const = 0;
  virtual Time now() const = 0;
  virtual std::uint64_t random() = 0;
  virtual bool is_edge() const = 0;
  virtual std::vector<std::string_view> neighbours() const = 0;
  virtual std::optional<Route> route_to(std::string_view node) const = 0;
  /// The origin node of the event's site. Empty if it has none.
  virtual std::string_view origin() const = 0;
  /// The shortest paths, by links, between other nodes that pass this one: its betweenness.
  virtual double centrality() const = 0;
  /// The one node that can cache, of those in reach, to which a consistent hash gives this key. Empty if
  /// none.
  virtual std::string_view cache_for(std::string_view key) const = 0;
  /// The number of neighbours that have sent requests for the event's site.
  virtual std::size_t fan_out() const = 0;

  /// The most that the cache will keep, which is 0 on a node that never does.
  virtual ByteCount capacity() const = 0;
  virtual ByteCount used() const = 0;
  virtual std::size_t pages() const = 0;
  /// A Bloom filter of the keys of the event's site that it holds; see base/bloom_filter.hpp.
  virtual std::string bloom_filter(std::size_t bits, unsigned hashes) const = 0;
  /// What a body of this size would take of the capacity.
  virtual ByteCount room_for(ByteCount size) const = 0;
  /// The pages that would go, in order, to make room for such a body; nothing if it cannot be kept, or
  /// would take more than 256 of them. The views last until the hook returns.
  virtual std::optional<std::vector<Victim>> victims(ByteCount size) const = 0;
  virtual bool holds(std::string_view key) const = 0;
  /// Whether each neighbour counted by fan_out holds the page, or is covered itself.
  virtual bool covered(std::string_view key) const = 0;

  /// In Hook::data: keeps the passing page, if HTTP allows.
  virtual void store() = 0;
  /// Keeps the page from the next response that passes.
  virtual void hold(std::string_view key) = 0;
  virtual void drop(std::string_view key) = 0;
  /// Gives a held page a weight, for the evictions "cost" and "weight". At first it is its Event::cost.
  virtual void weigh(std::string_view key, double weight) = 0;
  /// In Hook::request: the request looks in no cache from here on.
  virtual void bypass() = 0;
  /// In Hook::request, if Event::may_turn_aside: the request goes to the origin by way of this node.
  virtual void detour(std::string_view node) = 0;
  /// The same, but only that node's cache is asked. If it lacks the page, the request goes on as before.
  virtual void refer(std::string_view node) = 0;
  /// In Hook::data: sends the page also to the other neighbours whose way to the origin passes this node.
  virtual void offer() = 0;
  /// Sends a push capsule to the neighbours further from the origin.
  virtual void push(std::string_view key, Value notes) = 0;
  /// Calls Hook::timer with this key after `delay`, in place of any earlier timer for the key.
  virtual void wake(std::string_view key, Duration delay) = 0;

  virtual Value get(std::string_view key) = 0;
  /// A nil value removes the key.
  virtual void put(std::string_view key, Value value, Duration lifetime) = 0;
  /// Adds to a count that forgets: it covers all its life so far, or else one to two windows.
  virtual Tally tally(std::string_view key, double amount, Duration window) = 0;

  virtual void set_notes(Value notes) = 0;
  virtual void send(std::string_view type, std::string_view to, Value notes, SendOptions options) = 0;
  /// To every neighbour but the one that the capsule came from.
  virtual void broadcast(std::string_view type, Value notes) = 0;
  /// To the applications that use this program at this node.
  virtual void deliver(Value notes) = 0;
  /// In Hook::capsule: the capsule goes no further.
  virtual void discard() = 0;
  virtual void log(std::string_view message) = 0;

 protected:
  ~NodeApi() = default;
};

/// What nodes gained in the second release. A native program gets it with
/// `dynamic_cast<FullNodeApi*>(&node)`, which gives null on a node of the first. LuaApi has all later
/// additions.
class FullNodeApi : public NodeApi {
 public:
  /// Adds to the key's count in the program's count-min sketch, and returns the estimate. All counts are
  /// halved each time that `period` has been added; 0 stands for ten times the pages that the node holds.
  virtual unsigned sketch(std::string_view key, std::uint32_t amount, std::uint32_t period) = 0;
  /// The media type of the event's page, in lower case and without parameters. Empty if it has none.
  virtual std::string content_type() const = 0;
  /// Fetches and keeps a page of the event's site, given by its key or its path. Returns false if the node
  /// has it already, cannot cache, or has spent its budget.
  virtual bool fetch(std::string_view key) = 0;
  /// Tells the program's author of a likely mistake, once.
  virtual void note(std::string_view text) = 0;

 protected:
  ~FullNodeApi() = default;
};

/// One program on one node. It is called from one thread.
class Program {
 public:
  virtual ~Program() = default;
  virtual std::string name() const = 0;
  /// The eviction that a heuristic asks for; empty for the default.
  virtual std::string eviction() const { return {}; }
  /// The capsule types that it defines, for Hook::capsule.
  virtual std::vector<std::string> capsule_types() const { return {}; }
  /// Asked once. Hooks that it does not define cost nothing.
  virtual bool defines(Hook hook) const = 0;
  /// A std::exception from here is a fault.
  virtual void run(NodeApi& node, const Event& event) = 0;
};

}  // namespace hopcache::ee
