// What a program is to a node. ee/api has what a node is to a program, and docs/lua-api.md describes each
// hook and field.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "ee/value.hpp"

namespace hc::http {
class Fields;
}

namespace hc::ee {

enum class Hook : std::uint8_t { request, hit, data, push, store, evict, full, holding, timer, capsule };

/// What a hook is told. The views last until the hook returns.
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
  /// For Hook::request: the page is on its way already, so this is a delayed hit.
  bool delayed = false;
  /// For Hook::data: how long the node has waited for the head, and the sum of its requests' waits.
  Duration fetch_time{};
  Duration waited{};

  std::optional<ByteCount> size;
  /// Empty for a page that is never fresh.
  std::optional<Duration> lifetime;
  Duration age{};
  bool cacheable = false;
  /// The data comes from the server, to the origin node.
  bool from_server = false;

  /// A node above has offered the page, and nobody here has asked for it.
  bool offered = false;
  /// The node that a request has been sent to on a detour, or referred to in vain. Empty before that.
  std::string_view via;
  /// A request has had no detour or referral yet, and has a client who could fall back if one failed.
  bool may_turn_aside = false;
  /// A replica may still ask another's cache for the request, although it may make no detour.
  bool may_refer = false;
  /// In a cluster: the part of a very large page in which the request starts, or the slice lies.
  std::uint64_t part = 0;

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

  /// What the program has written in this capsule. CapsuleApi::set_notes changes it.
  const Value* notes = nullptr;
  /// The page's header fields, in the hooks that have a page.
  const http::Fields* fields = nullptr;
  /// Those of the request that has led to the hook, if one has.
  const http::Fields* asked = nullptr;
};

/// The field in which the lab sends the further numbers of a trace's request, as "cost=3,tenant=7".
inline constexpr std::string_view kColumnsField = "Trace-Columns";

/// The shortest path to a node.
struct Route {
  /// Empty for the node itself.
  std::string_view next_hop;
  double cost = 0;
  std::uint32_t hops = 0;
  Duration delay{};
};

/// A link that is up.
struct LinkFacts {
  double cost = 0;
  Duration delay{};
  /// As Faces::load.
  std::uint64_t load = 0;
  /// From the neighbour to the origin node of the event's site.
  std::optional<Route> onward;
};

struct Tally {
  double count = 0;
  /// The time that the count covers.
  Duration span{};
};

/// A page that would be evicted to make room.
struct Victim {
  std::string_view key;
  ByteCount size = 0;
  ByteCount room = 0;
  /// Requests a second, going by the page's latest three.
  double rate = 0;
  double weight = 0;
};

struct SendOptions {
  /// The capsule waits at this node for so long before it leaves.
  Duration after{};
  /// The links that the capsule and all that it spawns may cross, in place of an equal share of the budget.
  std::optional<std::uint32_t> budget;
};

class Invocation;

/// One program on one node, in Lua or native. Only the node's thread calls it, for one hook at a time.
class Program {
 public:
  virtual ~Program() = default;
  virtual std::string name() const = 0;
  /// The eviction that a heuristic asks for; empty for the default.
  virtual std::string eviction() const { return {}; }
  /// The capsule types that the program defines, for Hook::capsule.
  virtual std::vector<std::string> capsule_types() const { return {}; }
  /// The node asks once, so a hook that the program lacks costs nothing.
  virtual bool defines(Hook hook) const = 0;
  /// A std::exception from here is a fault.
  virtual void run(Invocation& call) = 0;
};

}  // namespace hc::ee
