#include "ee/limits.hpp"

#include <fmt/core.h>

#include <array>
#include <string>

#include "base/error.hpp"
#include "base/quantity.hpp"
#include "http/fields.hpp"

namespace hc::ee {
namespace {

struct Amount {
  std::string_view name;
  std::uint64_t Limits::* member;
  bool is_size;
  std::uint64_t least;
  std::uint64_t most;
};

constexpr std::uint64_t kHuge = 1ULL << 40U;
constexpr auto kAmounts = std::to_array<Amount>({
    {"program_memory", &Limits::program_memory, true, 256 * kKiB, kHuge},
    {"program_instructions", &Limits::program_instructions, false, 10'000, kHuge},
    {"soft_state", &Limits::soft_state, true, kKiB, kHuge},
    {"program_faults", &Limits::program_faults, false, 1, kHuge},
    {"parked_capsules", &Limits::parked_capsules, false, 1, kHuge},
    {"transfers", &Limits::transfers, false, 1, kHuge},
    {"shared_buffer", &Limits::shared_buffer, true, 128 * kKiB, kHuge},
    {"transfer_memory", &Limits::transfer_memory, true, kMiB, kHuge},
    {"unsized_page", &Limits::unsized_page, true, 1, kHuge},
    {"purge_log", &Limits::purge_log, true, kKiB, 2 * kMiB},  // it must fit in a frame
    {"subscriptions", &Limits::subscriptions, false, 1, kHuge},
    // A head must fit in a frame, and a key, with a prefix, in a Lua string.
    {"header_size", &Limits::header_size, true, kKiB, kMiB},
    {"target_size", &Limits::target_size, true, 256, 32 * kKiB},
    {"connections", &Limits::connections, false, 1, kHuge},
});

constexpr auto kDurations = std::to_array<std::pair<std::string_view, Duration Limits::*>>({
    {"code_timeout", &Limits::code_timeout},
    {"collapse_timeout", &Limits::collapse_timeout},
    {"link_timeout", &Limits::link_timeout},
    {"reroute_timeout", &Limits::reroute_timeout},
    {"drain_timeout", &Limits::drain_timeout},
    {"header_timeout", &Limits::header_timeout},
    {"idle_timeout", &Limits::idle_timeout},
    {"connect_timeout", &Limits::connect_timeout},
    {"server_timeout", &Limits::server_timeout},
});

}  // namespace

void Limits::lift_for_programs() {
  program_memory = program_instructions = soft_state = parked_capsules = longest_string = actions = kHuge;
}

void Limits::set(std::string_view name, std::string_view text) {
  std::string names;
  for (const Amount& amount : kAmounts) {
    names.append(amount.name).append(", ");
    if (amount.name != name) continue;
    const std::uint64_t value = amount.is_size ? parse_size(text) : http::parse_digits(text).value_or(0);
    if (value < amount.least || value > amount.most) {
      throw Error(fmt::format("'{}' is not from {} to {}", text, amount.least, amount.most));
    }
    this->*amount.member = value;
    return;
  }
  for (const auto& [known, member] : kDurations) {
    names.append(known).append(", ");
    if (known != name) continue;
    const Duration value = parse_duration(text);
    if (value < std::chrono::milliseconds(10)) throw Error(fmt::format("'{}' is shorter than 10ms", text));
    this->*member = value;
    return;
  }
  names.resize(names.size() - 2);
  throw Error(fmt::format("unknown limit '{}'; the limits are {}", name, names));
}

}  // namespace hc::ee
