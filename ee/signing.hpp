// What the operator signs. docs/security.md gives the encodings, which never change within a version.
#pragma once

#include <string>

#include "base/signature.hpp"
#include "ee/capsule.hpp"

namespace hc::ee {

/// Of all but its signature.
std::string signed_form(const Deployment& deployment);
bool is_signed(const Deployment& deployment, const PublicKey& key);

/// The operator's leave to load a program on trial, which lapses once the deployment that it is for is in
/// force.
struct Endorsement {
  std::uint64_t version = 0;
  std::string signature;
};
std::string signed_form(const Fingerprint& program, std::uint64_t version);

/// As the admin API carries it: in this field, the version, a space, and the signature in hexadecimal.
inline constexpr std::string_view kEndorsementField = "Hopcache-Signature";
std::string to_text(const Endorsement& endorsement);
/// Text in any other form gives one that no key verifies.
Endorsement endorsement_from(std::string_view text);

/// Throws Error unless it is empty, or 128 hexadecimal digits.
std::string signature_from_hex(std::string_view hex);

}  // namespace hc::ee
