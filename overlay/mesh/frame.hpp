// Frames to bytes and back. This is the only place that sees the generated protobuf code.
#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "base/address.hpp"
#include "ee/features.hpp"
#include "overlay/mesh/topology.hpp"

namespace hc::mesh {

inline constexpr std::uint32_t kProtocolVersion = 1;

/// What a replica adds to its Hello.
struct Introduction {
  enum class Refusal : std::uint8_t {
    none,
    /// The two have a link, or one is being made the other way.
    linked_already,
    name_in_use,
  };

  /// When the replica started, in nanoseconds since 1970. It tells two replicas of one name apart.
  std::uint64_t life = 0;
  /// Where it listens. A wildcard stands for the address that it has called from.
  Address address;
  /// In an answer: why there will be no link.
  Refusal refusal = Refusal::none;
};

/// A replica's first frame after its greeting: the addresses of the replicas that it has links to.
struct Peers {
  static constexpr std::size_t kMost = 1024;
  std::vector<Address> addresses;
};

struct Hello {
  std::uint32_t protocol = kProtocolVersion;
  /// The sender's name, which is empty for the client shim, and the link as the sender knows it.
  Neighbour sender;
  Digest proof{};
  ee::Features features = ee::kAllFeatures;
  Introduction replica{};
};

/// proto/hopcache.proto explains the members.
struct Heartbeat {
  std::uint64_t mark = 0;
  std::uint64_t echo = 0;
  ByteCount window = 0;
};

using Frame = std::variant<Hello, Heartbeat, Advert, ee::Envelope, Peers>;

struct EncodedFrame {
  /// The two lengths and the message.
  std::string head;
  Bytes body;
};

EncodedFrame encode(const Frame& frame);
/// A capsule's frame in one piece, for a file or the admin API.
std::string frame_of(ee::Capsule capsule);
/// The bytes of a capsule that count as traffic: bodies, notes, and the whole of a control capsule. The
/// heads and credits of transfers, which no heuristic has a say in, do not.
ByteCount traffic_of(const ee::Envelope& envelope);
/// What notes add to the traffic of a request or a response.
ByteCount traffic_of(const ee::Value& notes);

struct Decoded {
  enum class Status : std::uint8_t {
    frame,
    incomplete,
    /// A kind of frame that this version lacks. It can be skipped.
    unknown,
    malformed,
    oversized,
  };
  Status status = Status::incomplete;
  /// The bytes that the frame takes; 0 until its lengths have come.
  std::size_t size = 0;
  Frame frame;
  /// What is wrong with a malformed frame.
  std::string problem;

  /// Null unless the frame is a capsule of this kind.
  template <class Capsule>
  Capsule* capsule() {
    auto* envelope = status == Status::frame ? std::get_if<ee::Envelope>(&frame) : nullptr;
    return envelope != nullptr ? std::get_if<Capsule>(&envelope->capsule) : nullptr;
  }
};

inline constexpr std::size_t kLargestMessage = 4 * kMiB;
inline constexpr std::size_t kLargestFrame = kLargestMessage + ee::Code::kMostNative;

/// Reads the frame at the start of `input`. Its numbers, names and HTTP messages have been checked. Keys and
/// other free text have not, and must be escaped wherever they are shown. `shared` may have the
/// same bytes as `input`, and a body that is nearly all of those bytes is then not copied.
Decoded decode(std::string_view input, std::size_t largest = kLargestFrame, const Bytes& shared = {});

}  // namespace hc::mesh
