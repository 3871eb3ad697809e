// The functions of released/include/ee and released/include/capsules.
#include <algorithm>

#include "capsules/shipped.hpp"
#include "released/core/testbed.hpp"

namespace hopcache::ee {

using boundary::as;
using boundary::guarded;
namespace inside = hc::ee;

// `as` converts an enumerator by its number, so the inside may only add to the end of these.
static_assert(static_cast<int>(Outcome::stale_on_error) == static_cast<int>(inside::Outcome::stale_on_error));
static_assert(static_cast<int>(Forwarded::bypass) == static_cast<int>(inside::Forwarded::bypass));
static_assert(static_cast<int>(Role::revalidated) == static_cast<int>(inside::Role::revalidated));
static_assert(static_cast<int>(Failure::protocol) == static_cast<int>(inside::Failure::protocol));
static_assert(static_cast<int>(Consistency::adaptive) == static_cast<int>(inside::Consistency::adaptive));
static_assert(static_cast<int>(Purge::Scope::digest) == static_cast<int>(inside::Purge::Scope::digest));
static_assert(static_cast<int>(Purge::Strength::hard) == static_cast<int>(inside::Purge::Strength::hard));

Code::Code(std::string file, Bytes bytes, Parameters parameters)
    : file_(std::move(file)),
      bytes_(std::move(bytes)),
      parameters_(std::move(parameters)),
      fingerprint_(guarded([this] { return as<inside::Code>(*this).fingerprint(); })) {}

std::string abbreviated(const Fingerprint& fingerprint) { return inside::abbreviated(fingerprint); }

std::size_t Value::weight() const { return as<inside::Value>(*this).weight(); }
bool Value::is_portable() const { return as<inside::Value>(*this).is_portable(); }
std::string Value::to_text() const { return as<inside::Value>(*this).to_text(); }

const Value& Value::operator[](std::string_view key) const {
  static const Value nil;
  const auto* table = std::get_if<Table>(&content);
  if (table == nullptr) return nil;
  const auto found = std::ranges::find_if(*table, [&](const Entry& entry) {
    const auto* name = std::get_if<std::string>(&entry.key.content);
    return name != nullptr && *name == key;
  });
  return found == table->end() ? nil : found->value;
}

std::string rules_slot(std::string_view site, std::uint64_t choice) {
  return inside::to_wire(inside::RulesSlot{std::string(site), choice});
}
bool Deployment::is_valid() const {
  try {
    return as<inside::Deployment>(*this).is_valid();
  } catch (const hc::Error&) {
    return false;
  }
}

unsigned status_for(Failure failure) { return inside::status_for(as<inside::Failure>(failure)); }
std::string_view name_of(Outcome outcome) { return inside::name_of(as<inside::Outcome>(outcome)); }
std::string_view name_of(Forwarded reason) { return inside::name_of(as<inside::Forwarded>(reason)); }
std::string_view name_of(Reason reason) { return inside::name_of(as<inside::Reason>(reason)); }
std::string_view words_for(Reason reason) { return inside::words_for(as<inside::Reason>(reason)); }

void Limits::set(std::string_view name, std::string_view text) {
  auto copy = as<inside::Limits>(*this);
  guarded([&] { copy.set(name, text); });
  *this = as<Limits>(copy);
}

void SitePolicy::set(std::string_view name, std::string_view text) {
  auto copy = as<inside::SitePolicy>(*this);
  guarded([&] { copy.set(name, text); });
  *this = as<SitePolicy>(copy);
}

void SitePolicy::set_if_of_use(std::string_view name, std::string_view text) {
  auto copy = as<inside::SitePolicy>(*this);
  guarded([&] { copy.set_if_of_use(name, text); });
  *this = as<SitePolicy>(copy);
}

}  // namespace hopcache::ee

namespace hopcache::boundary {
HOPCACHE_CONVERT(hc::capsules::ShippedHeuristic, capsules::ShippedHeuristic, name, source)
}

namespace hopcache::capsules {

using boundary::as;
using boundary::guarded;

std::span<const ShippedHeuristic> shipped_heuristics() {
  static const auto all = as<std::vector<ShippedHeuristic>>(hc::capsules::shipped_heuristics());
  return all;
}

std::string_view eviction_file(std::string_view name) { return hc::capsules::eviction_file(name); }

ee::CodePtr read_program(std::string_view name_or_path, ee::Parameters parameters,
                         const std::filesystem::path& folder) {
  return guarded([&] {
    return as<ee::CodePtr>(hc::capsules::read_program(name_or_path, std::move(parameters), folder));
  });
}

EvictionSetup read_eviction(std::string_view name_or_path, const std::filesystem::path& folder) {
  return guarded([&] { return as<EvictionSetup>(hc::capsules::read_eviction(name_or_path, folder)); });
}

}  // namespace hopcache::capsules
