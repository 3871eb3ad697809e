// The functions of released/include/base.
#include "base/bloom_filter.hpp"
#include "released/core/values.hpp"
#include "released/include/base/bloom_filter.hpp"

namespace hopcache {

using boundary::as;
using boundary::guarded;

Bytes Bytes::copy_of(std::string_view text) { return as<Bytes>(hc::Bytes::copy_of(text)); }
Bytes Bytes::joined(std::span<const Bytes> parts) {
  return as<Bytes>(hc::Bytes::joined(as<std::vector<hc::Bytes>>(parts)));
}

std::uint64_t quick_hash(std::string_view text, std::uint64_t seed) { return hc::quick_hash(text, seed); }
Digest sha256(std::string_view bytes) { return hc::sha256(bytes); }
std::string to_hex(std::string_view bytes) { return hc::to_hex(bytes); }
Digest digest_from_hex(std::string_view hex) {
  return guarded([&] { return hc::digest_from_hex(hex); });
}

Alarm::Alarm(Clock& clock, std::function<void()> action)
    : clock_(clock), state_(std::make_shared<State>(State{std::move(action)})) {}

// The released class keeps its own state, so it cannot forward to the one inside.
void Alarm::ring_by(Time when) {
  if (when >= state_->due) return;
  state_->due = when;
  clock_.call_at(when, [weak = std::weak_ptr(state_), when] {
    if (const auto state = weak.lock(); state && state->due == when) {
      state->due = Time::max();
      state->action();
    }
  });
}

std::string Address::text() const { return as<hc::Address>(*this).text(); }
bool Address::is_loopback() const { return as<hc::Address>(*this).is_loopback(); }
Address parse_address(std::string_view text, std::uint16_t default_port) {
  return guarded([&] { return as<Address>(hc::parse_address(text, default_port)); });
}
Address parse_ip_address(std::string_view text) {
  return guarded([&] { return as<Address>(hc::parse_ip_address(text)); });
}
Address parse_node_address(std::string_view text) {
  return guarded([&] { return as<Address>(hc::parse_node_address(text)); });
}
Address parse_loopback_address(std::string_view text) {
  return guarded([&] { return as<Address>(hc::parse_loopback_address(text)); });
}
Address resolved(const Address& address) {
  return guarded([&] { return as<Address>(hc::resolved(as<hc::Address>(address))); });
}

std::string bloom::make(std::size_t bits, unsigned hashes) { return hc::bloom::make(bits, hashes); }
void bloom::add(std::string& filter, std::string_view key) { hc::bloom::add(filter, key); }
bool bloom::may_have(std::string_view filter, std::string_view key) {
  return hc::bloom::may_have(filter, key);
}

}  // namespace hopcache
