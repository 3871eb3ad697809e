// Frames to bytes and back. This is the only place that sees the generated protobuf code.
#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "overlay/mesh/topology.hpp"

namespace hopcache::mesh {

inline constexpr std::uint32_t kProtocolVersion = 1;

struct Hello {
  std::uint32_t protocol = kProtocolVersion;
  /// The sender's name, which is empty for the client shim, and the link as it knows it.
  Neighbour sender;
  Digest proof{};
};

struct Heartbeat {};

using Frame = std::variant<Hello, Heartbeat, Advert, ee::Envelope>;

struct EncodedFrame {
  /// The two lengths and the message.
  std::string head;
  Bytes body;
};

EncodedFrame encode(const Frame& frame);
/// In one piece, for a file or the admin API.
std::string frame_of(ee::Capsule capsule);
/// The bytes of a capsule that count as traffic: bodies, notes, and the whole of a control capsule. The
/// heads and credits of transfers, which no heuristic has a say in, do not.
ByteCount traffic_of(const ee::Envelope& envelope);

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
  /// The bytes that the frame takes, once its lengths have come.
  std::size_t size = 0;
  Frame frame;
  /// For `malformed`.
  std::string problem;
};

inline constexpr std::size_t kLargestMessage = 4 * kMiB;
inline constexpr std::size_t kLargestFrame = kLargestMessage + ee::Code::kMostNative;

/// Reads the frame at the start of `input`. Whatever it returns has been checked, and is safe to act on,
/// to log, and to write into an HTTP message.
Decoded decode(std::string_view input, std::size_t largest = kLargestFrame);

/// Shows that the sender has the token, without giving it away. The side that dials and the side that
/// answers have different proofs.
Digest proof_of_token(std::string_view token, bool dialling, std::string_view from, std::string_view to);
/// Takes as long whether or not they differ.
bool same_secret(std::string_view a, std::string_view b);

}  // namespace hopcache::mesh
