#pragma once

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "ee/capsule.hpp"
#include "ee/features.hpp"

namespace hc::ee {

/// The most of a body that one capsule carries.
inline constexpr ByteCount kLargestPiece = 128 * kKiB;

/// Somewhere that a node sends capsules: a neighbour, a proxy or a client shim.
class Face {
 public:
  virtual ~Face() = default;
  /// Queues the capsule, and must not call back into the node.
  virtual void send(Envelope&& envelope) = 0;
  /// How many bytes of a body a transfer may send in its turn. 0 while enough are queued or in flight, and
  /// the face then tells the node when it has room again.
  virtual ByteCount turn() const { return kLargestPiece; }
  /// The credit that it takes for one body to arrive at this face's full speed; 0 if that is little.
  virtual ByteCount window() const { return 0; }
};

enum class FaceKind : std::uint8_t {
  neighbour,
  /// Brings requests and capsules into the overlay: a proxy's client side, or the client shim.
  application,
  /// Takes requests out, to the servers of this node's sites.
  server,
};

struct FaceInfo {
  FaceKind kind = FaceKind::application;
  /// For a neighbour: its name, and the link.
  NodeName name;
  double cost = 0;
  Duration delay{};
  /// The features that both ends of the link have.
  Features features = kAllFeatures;
};

/// The faces that are up, which their owners keep alive until `remove`. An id is never used twice, so a stale
/// id is harmless.
class Faces {
 public:
  FaceId add(Face& face, FaceInfo info);
  void remove(FaceId id);
  /// Frees a neighbour's name for another link. The face goes on working for the transfers that it has.
  void unlist(FaceId id);
  /// Drops a former neighbour from `received`.
  void forget(const NodeName& name) { received_earlier_.erase(name); }
  /// The neighbours that the node is meant to have, whether or not their links are up.
  void expect(std::set<NodeName, std::less<>> names) { expected_ = std::move(names); }
  /// Whether the node has, has had or is meant to have a link to a node of this name.
  bool knows(std::string_view name) const {
    return neighbours_.contains(name) || expected_.contains(name) || received_earlier_.contains(name);
  }
  /// For a neighbour that is up.
  void set_link(FaceId id, double cost, Duration delay) {
    entries_[place_of(id)].info.cost = cost;
    entries_[place_of(id)].info.delay = delay;
  }

  /// Null for a face that is gone. The pointer lasts until the next `add`.
  const FaceInfo* find(FaceId id) const {
    const Entry* found = entry(id);
    return found != nullptr ? &found->info : nullptr;
  }
  /// The name of a neighbour; empty for any other face.
  std::string_view name_of(FaceId id) const {
    const FaceInfo* info = find(id);
    return info != nullptr ? std::string_view(info->name) : std::string_view();
  }
  /// False for an application, for the servers, and for a face that is gone.
  bool is_neighbour(FaceId id) const { return !name_of(id).empty(); }
  FaceId neighbour(std::string_view name) const;
  const std::map<NodeName, FaceId, std::less<>>& neighbours() const { return neighbours_; }
  FaceId server() const { return server_; }
  /// Grows each time that a face is added or removed.
  std::uint64_t version() const { return version_; }

  ByteCount turn(FaceId id) const {
    const Entry* found = entry(id);
    return found != nullptr ? found->face->turn() : kLargestPiece;
  }
  ByteCount window(FaceId id) const {
    const Entry* found = entry(id);
    return found != nullptr ? found->face->window() : 0;
  }
  /// Does nothing for a face that is gone.
  void send(FaceId id, Envelope&& envelope) const {
    if (const Entry* found = entry(id)) found->face->send(std::move(envelope));
  }

  /// A face's load is the number of requests that have left by it, and whose answers are not yet whole.
  std::uint64_t load(FaceId id) const { return entry(id) != nullptr ? entries_[place_of(id)].load : 0; }
  void add_load(FaceId id) { entries_[place_of(id)].load += entry(id) != nullptr ? 1U : 0U; }
  void remove_load(FaceId id) { entries_[place_of(id)].load -= entry(id) != nullptr ? 1U : 0U; }

  /// For a face that is up.
  void count_received(FaceId id, ByteCount bytes) { entries_[place_of(id)].received += bytes; }
  /// The bytes that have been counted for each neighbour, over all its links so far.
  std::map<NodeName, ByteCount, std::less<>> received() const;

 private:
  struct Entry {
    FaceId id = FaceId::none;
    /// Null while the place is free.
    Face* face = nullptr;
    ByteCount received = 0;
    std::uint64_t load = 0;
    FaceInfo info;
  };

  /// An id is a place in the table, and above it a count of that place's uses.
  static constexpr std::uint64_t kPlaces = 1U << 24U;
  static std::size_t place_of(FaceId id) { return static_cast<std::uint64_t>(id) % kPlaces; }
  const Entry* entry(FaceId id) const {
    const std::size_t place = place_of(id);
    return place < entries_.size() && entries_[place].id == id && entries_[place].face != nullptr
               ? &entries_[place]
               : nullptr;
  }

  std::vector<Entry> entries_;
  FaceId server_ = FaceId::none;
  std::uint64_t version_ = 0;
  std::vector<std::size_t> free_;
  std::map<NodeName, FaceId, std::less<>> neighbours_;
  std::map<NodeName, ByteCount, std::less<>> received_earlier_;
  std::set<NodeName, std::less<>> expected_;
};

}  // namespace hc::ee
