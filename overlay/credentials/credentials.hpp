// The folder that `hopcache keys` writes, which docs/security.md describes.
#pragma once

#include <filesystem>
#include <string>

#include "ee/control.hpp"

namespace hc::credentials {

/// The paths of the files in one testbed's folder of credentials. Only `check_format` reads a file.
struct Credentials {
  using Path = std::filesystem::path;
  /// The content of the file `format`.
  static constexpr std::string_view kFormat = "hopcache-credentials 1\n";

  Path folder;

  /// What a node needs.
  Path format() const { return folder / "format"; }
  Path authority() const { return folder / "authority.pem"; }
  Path operator_public_key() const { return folder / "operator.pub"; }
  Path node_certificate(const ee::NodeName& node) const { return folder / "nodes" / (node + ".pem"); }
  Path node_key(const ee::NodeName& node) const { return folder / "nodes" / (node + ".key"); }

  /// What only the operator has.
  Path authority_key() const { return folder / "operator/authority.key"; }
  Path signing_key() const { return folder / "operator/signing.key"; }
  Path client_certificate() const { return folder / "operator/client.pem"; }
  Path client_key() const { return folder / "operator/client.key"; }
  Path browser_bundle() const { return folder / "operator/browser.p12"; }

  /// Throws Error unless the folder has credentials in this format.
  void check_format() const;
};

}  // namespace hc::credentials
