#pragma once

#include <chrono>
#include <cstdint>
#include <string_view>

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace hc::ee {

/// The bounds that a user can set. docs/limits.md explains each, under the same name.
struct Limits {
  ByteCount program_memory = 32 * kMiB;
  std::uint64_t program_instructions = 200'000;
  ByteCount soft_state = 8 * kMiB;
  std::uint64_t program_faults = 5;
  std::uint64_t parked_capsules = 1024;
  Duration code_timeout = std::chrono::seconds(5);
  /// Only `lift_for_programs` changes these two.
  ByteCount longest_string = 64 * kKiB;
  std::uint64_t actions = 256;

  std::uint64_t transfers = 16384;
  Duration collapse_timeout = std::chrono::seconds(15);
  ByteCount shared_buffer = 8 * kMiB;
  ByteCount transfer_memory = 64 * kMiB;
  ByteCount unsized_page = 64 * kMiB;
  Duration link_timeout = std::chrono::seconds(2);
  /// How long a request that can be sent again waits for a lost route. After that it gets a 502.
  Duration reroute_timeout = std::chrono::seconds(3);
  /// How long transfers may go on after SIGTERM. After that they are broken off.
  Duration drain_timeout = std::chrono::seconds(10);
  /// The latest purges, kept for nodes that are cut off. Older purges are kept only as hashes.
  ByteCount purge_log = kMiB;
  /// Subscribed pages. Further pages pass through, and are validated at each request.
  std::uint64_t subscriptions = 65536;

  ByteCount header_size = 64 * kKiB;
  ByteCount target_size = 16 * kKiB;
  std::uint64_t connections = 65536;
  Duration header_timeout = std::chrono::seconds(30);
  Duration idle_timeout = std::chrono::seconds(75);
  Duration connect_timeout = std::chrono::seconds(5);
  Duration server_timeout = std::chrono::seconds(60);

  /// Sets a limit by name, from text as a user writes it. Throws Error.
  void set(std::string_view name, std::string_view text);
  /// For an experiment: lets programs take any time and memory.
  void lift_for_programs();
};

}  // namespace hc::ee
