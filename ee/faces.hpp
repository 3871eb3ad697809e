#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <map>

#include "ee/capsule.hpp"

namespace hopcache::ee {

/// Somewhere that a node sends capsules: a neighbour, a proxy or a client shim.
class Face {
 public:
  virtual ~Face() = default;
  /// Queues the capsule. It must not call back into the node.
  virtual void send(Envelope&& envelope) = 0;
  /// It has enough body bytes queued. A face that says so tells the node when that has passed.
  virtual bool is_congested() const { return false; }
};

enum class FaceKind : std::uint8_t {
  neighbour,
  /// It brings requests and capsules into the overlay: a proxy's client side, or the client shim.
  application,
  /// It takes requests out, to the servers of this node's sites.
  server,
};

struct FaceInfo {
  FaceKind kind = FaceKind::application;
  /// For a neighbour: its name, and the link.
  NodeName name;
  double cost = 0;
  Duration delay{};
};

/// The faces that are up. An id is never used twice, so a stale one is harmless.
class Faces {
 public:
  FaceId add(Face& face, FaceInfo info);
  void remove(FaceId id);

  /// Null for a face that is gone.
  const FaceInfo* find(FaceId id) const {
    const auto found = faces_.find(id);
    return found == faces_.end() ? nullptr : &found->second.info;
  }
  /// The name of a neighbour; empty for any other face.
  std::string_view name_of(FaceId id) const {
    const FaceInfo* info = find(id);
    return info != nullptr ? std::string_view(info->name) : std::string_view();
  }
  FaceId neighbour(std::string_view name) const;
  const std::map<NodeName, FaceId, std::less<>>& neighbours() const { return neighbours_; }
  FaceId server() const { return server_; }

  bool is_congested(FaceId id) const {
    const auto found = faces_.find(id);
    return found != faces_.end() && found->second.face->is_congested();
  }
  /// Does nothing for a face that is gone.
  void send(FaceId id, Envelope&& envelope) const {
    if (const auto found = faces_.find(id); found != faces_.end())
      found->second.face->send(std::move(envelope));
  }

 private:
  struct Entry {
    Face* face;
    FaceInfo info;
  };
  boost::unordered_flat_map<FaceId, Entry> faces_;
  std::map<NodeName, FaceId, std::less<>> neighbours_;
  FaceId server_ = FaceId::none;
  std::uint32_t last_id_ = 0;
};

}  // namespace hopcache::ee
