// For encode.cpp and decode.cpp only, since the generated header is slow to compile.
#pragma once

#include <google/protobuf/arena.h>

#include <array>

#include "proto/hopcache.pb.h"

namespace hc::mesh {

namespace wire = hopcache::wire;

/// A message whose parts are on the stack, as far as they fit, and not each on the heap.
class ScratchFrame {  // NOLINT(*-member-init): the arena needs no zeros
 public:
  wire::Frame& frame() { return *frame_; }

 private:
  alignas(std::max_align_t) std::array<char, 2048> room_;
  google::protobuf::Arena arena_{room_.data(), room_.size()};
  wire::Frame* frame_ = google::protobuf::Arena::CreateMessage<wire::Frame>(&arena_);
};

}  // namespace hc::mesh
