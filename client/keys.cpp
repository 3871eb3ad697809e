#include "client/keys.hpp"

#include <fmt/core.h>
#include <openssl/err.h>

#include <algorithm>
#include <cstdlib>

#include "base/error.hpp"
#include "base/file.hpp"
#include "overlay/credentials/cluster_secret.hpp"
#include "overlay/credentials/credentials.hpp"

namespace hc::client {
namespace {

namespace fs = std::filesystem;
using namespace credentials;

/// The folder appears whole or not at all, so that no node starts with half of it.
void found(const fs::path& folder, const std::vector<std::string>& hosts) {
  make_folder(folder.parent_path());
  std::string draft = folder.string() + ".XXXXXX";
  if (mkdtemp(draft.data()) == nullptr)
    throw Error(fmt::format("cannot create {}: {}", folder.string(), last_system_error()));
  try {
    const Credentials files{draft};
    const Authority authority = Authority::make(hosts);
    const openssl::Key signing = make_signing_key();
    replace_file(files.authority_key(), private_pem(authority.key));
    replace_file(files.signing_key(), private_pem(signing));
    replace_file(files.authority(), pem(authority.certificate));
    replace_file(files.operator_public_key(), public_pem(signing));
    replace_file(files.format(), Credentials::kFormat);
    replace_file(files.folder / ".gitignore", "*\n");
    if (std::rename(draft.c_str(), folder.c_str()) != 0)
      throw Error(fmt::format("cannot create {}: {}", folder.string(), last_system_error()));
  } catch (const Error&) {
    std::error_code ignored;
    fs::remove_all(draft, ignored);
    throw;
  }
}

Authority read_authority(const Credentials& files) {
  if (!is_there(files.authority_key())) {
    throw Error(fmt::format("{} is missing; run `hopcache keys` where the credentials were made",
                            files.authority_key().string()));
  }
  Authority authority{openssl::read_private_key(files.authority_key()),
                      std::move(openssl::read_certificates(files.authority()).front())};
  if (X509_check_private_key(authority.certificate.get(), authority.key.get()) == 1) return authority;
  ERR_clear_error();
  throw Error(
      fmt::format("{}: it is not the key of {}", files.authority_key().string(), files.authority().string()));
}

openssl::Key key_at(const fs::path& file) {
  if (!is_there(file)) replace_file(file, private_pem(make_tls_key()));
  return openssl::read_private_key(file);
}

bool suits(const Authority& authority, const fs::path& certificate, const openssl::Key& key,
           const std::vector<std::string>& addresses) {
  return is_there(certificate) &&
         authority.still_vouches(openssl::read_certificates(certificate).front(), key, addresses);
}

void certify_operator(const Authority& authority, const Credentials& files) {
  const openssl::Key key = key_at(files.client_key());
  if (suits(authority, files.client_certificate(), key, {}) && is_there(files.browser_bundle())) return;
  const openssl::Certificate certificate = authority.certify_operator(key);
  replace_file(files.browser_bundle(), browser_bundle(key, certificate));
  replace_file(files.client_certificate(), pem(certificate));
}

std::vector<std::string> addresses_of(const config::NodeConfig& node) {
  std::vector<std::string> addresses;
  for (const auto& listener : {node.admin, node.overlay}) {
    if (listener && std::ranges::count(addresses, listener->address.host) == 0)
      addresses.push_back(listener->address.host);
  }
  return addresses;
}

std::vector<std::string> hosts_in(const config::Testbed& testbed) {
  std::set<std::string> hosts;
  for (const config::NodeConfig& node : testbed.nodes) {
    for (std::string& host : addresses_of(node)) hosts.insert(std::move(host));
  }
  return {hosts.begin(), hosts.end()};
}

}  // namespace

void make_cluster_keys(const fs::path& secret, const fs::path& folder) {
  const Authority authority = read_cluster_secret(secret);
  const openssl::Key key = make_tls_key();
  const openssl::Certificate certificate = authority.certify_operator(key);
  replace_file(folder / "authority.pem", pem(authority.certificate));
  replace_file(folder / "client.key", private_pem(key));
  replace_file(folder / "client.pem", pem(certificate));
  replace_file(folder / "browser.p12", browser_bundle(key, certificate));
}

KeysMade make_keys(const config::Testbed& testbed) {
  const Credentials files{testbed.credentials};
  std::error_code ignored;
  KeysMade made{.is_new = !is_there(files.folder) || fs::is_empty(files.folder, ignored)};
  if (made.is_new) found(files.folder, hosts_in(testbed));
  files.check_format();
  const Authority authority = read_authority(files);
  certify_operator(authority, files);
  for (const config::NodeConfig& node : testbed.nodes) {
    const bool had_key = is_there(files.node_key(node.name));
    const openssl::Key key = key_at(files.node_key(node.name));
    // A name beyond the authority's constraints would make the whole certificate invalid.
    std::vector<std::string> addresses;
    for (const std::string& host : addresses_of(node))
      authority.can_vouch_for(host) ? addresses.push_back(host) : void(made.uncertified_names.insert(host));
    if (suits(authority, files.node_certificate(node.name), key, addresses)) continue;
    replace_file(files.node_certificate(node.name), pem(authority.certify_node(key, node.name, addresses)));
    (had_key ? made.renewed : made.added).push_back(node.name);
  }
  return made;
}

}  // namespace hc::client
