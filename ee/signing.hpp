// What the operator signs. docs/security.md gives the encodings, which never change within a version.
#pragma once

#include <string>

#include "base/signature.hpp"
#include "ee/capsule.hpp"

namespace hc::ee {

/// The bytes that are signed: all of the deployment but its signature.
std::string signed_form(const Deployment& deployment);
bool is_signed(const Deployment& deployment, const PublicKey& key);

/// The operator's leave to load a program on trial, which lapses once the deployment with this version is in
/// force.
struct Endorsement {
  std::uint64_t version = 0;
  std::string signature;
};
std::string signed_form(const Fingerprint& program, std::uint64_t version);

/// The admin API carries an endorsement in this field, as the version, a space, and the signature in
/// hexadecimal.
inline constexpr std::string_view kEndorsementField = "Hopcache-Signature";
std::string to_text(const Endorsement& endorsement);
/// Text in any other form gives an endorsement that no key verifies.
Endorsement endorsement_from(std::string_view text);

/// Throws Error unless the text is empty, or 128 hexadecimal digits.
std::string signature_from_hex(std::string_view hex);

}  // namespace hc::ee
