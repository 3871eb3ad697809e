#include "ee/signing.hpp"

#include <fmt/core.h>

#include "base/error.hpp"

namespace hc::ee {
namespace {

void append_number(std::string& out, std::uint64_t number) {
  for (unsigned shift = 64; shift != 0; shift -= 8) out += static_cast<char>(number >> (shift - 8));
}

}  // namespace

std::string signed_form(const Deployment& deployment) {
  std::string form = "hopcache deployment 1\n";
  append_number(form, deployment.version);
  append_number(form, deployment.history.size());
  for (const Assignment& assignment : deployment.history) {
    const WireAssignment entries = to_wire(assignment);
    append_number(form, entries.size());
    for (const auto& [site, program] : entries) {
      append_number(form, site.size());
      form.append(site).append(view(program));
    }
  }
  return form;
}

bool is_signed(const Deployment& deployment, const PublicKey& key) {
  return key.verifies(signed_form(deployment), deployment.signature);
}

std::string signed_form(const Fingerprint& program, std::uint64_t version) {
  std::string form = "hopcache program 1\n";
  append_number(form, version);
  return form.append(view(program));
}

std::string to_text(const Endorsement& endorsement) {
  return fmt::format("{} {}", endorsement.version, to_hex(endorsement.signature));
}

Endorsement endorsement_from(std::string_view text) {
  const auto space = text.find(' ');
  const auto version = http::parse_digits(text.substr(0, space));
  try {
    if (version && space != std::string_view::npos)
      return {*version, signature_from_hex(text.substr(space + 1))};
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): it is refused as unsigned
  }
  return {};
}

std::string signature_from_hex(std::string_view hex) {
  constexpr std::size_t kHalf = 64;
  if (hex.empty()) return {};
  if (hex.size() != 2 * kHalf) throw Error("a signature is 128 hexadecimal digits");
  return std::string(view(digest_from_hex(hex.substr(0, kHalf))))
      .append(view(digest_from_hex(hex.substr(kHalf))));
}

}  // namespace hc::ee
