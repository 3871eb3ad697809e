// A cluster's secret stands for a certificate authority, whose key every holder derives alike. Each process
// then certifies itself, so no certificate has to be handed out. Everything throws Error.
#pragma once

#include <filesystem>
#include <span>

#include "overlay/credentials/certificates.hpp"

namespace hc::credentials {

/// White space round the secret, and a byte-order mark, are no part of it.
Authority read_cluster_secret(const std::filesystem::path& file);

/// The first of the files certifies its holder, and the holders of all are trusted. A replica's certificate
/// serves for localhost and for these IP addresses.
openssl::Pass replicas_pass(std::span<const std::filesystem::path> files, const std::string& name,
                            const std::vector<std::string>& addresses);
openssl::Pass operators_pass(std::span<const std::filesystem::path> files);

}  // namespace hc::credentials
