#pragma once

#include "ee/faces.hpp"

namespace hopcache::pages {
class HitPath;
}

namespace hopcache::ee {

/// A node, as the proxy sees it. Call it on the node's thread only.
class Host {
 public:
  /// The face must stay alive until it is detached.
  virtual FaceId attach(Face& face, FaceKind kind) = 0;
  /// Ends the face's transfers.
  virtual void detach(FaceId face) = 0;
  virtual void receive(FaceId from, Envelope&& envelope) = 0;

  virtual pages::HitPath& hit_path() = 0;
  /// Says that a batch has hits in it. The node collects them soon.
  virtual void hits_waiting() = 0;

 protected:
  ~Host() = default;
};

}  // namespace hopcache::ee
