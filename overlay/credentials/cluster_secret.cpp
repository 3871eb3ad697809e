#include "overlay/credentials/cluster_secret.hpp"

#include <fmt/core.h>
#include <openssl/evp.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "base/hash.hpp"

namespace hc::credentials {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kShortestSecret = 32;
/// Every release must derive the same key, so these two never change.
constexpr std::string_view kSalt = "hopcache cluster 1";
constexpr int kRounds = 4096;

std::string secret_in(const std::filesystem::path& file) {
  constexpr std::string_view kSpace = " \t\r\n";
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  std::string secret = read_file(file, kMiB);
  const std::size_t size = secret.size();
  if (secret.starts_with(kMark)) secret.erase(0, kMark.size());
  secret.erase(secret.find_last_not_of(kSpace) + 1);
  secret.erase(0, secret.find_first_not_of(kSpace));
  // Random bytes may begin or end with a few that look like white space.
  if (size >= kShortestSecret && secret.size() >= kShortestSecret - 4) return secret;
  throw Error(
      fmt::format("{0}: a cluster's secret needs {1} bytes or more, and this has {2}; make one with "
                  "`openssl rand -hex 32`",
                  file.string(), kShortestSecret, secret.size()));
}

openssl::Key key_from(std::string_view secret) {
  Digest number{};
  openssl::require(PKCS5_PBKDF2_HMAC(secret.data(), static_cast<int>(secret.size()),
                                     openssl::bytes(kSalt.data()), kSalt.size(), kRounds, EVP_sha256(),
                                     number.size(), openssl::bytes(number.data())) == 1);
  number[0] = static_cast<char>(number[0] & 0x7F);  // below the order of P-256
  // An ECPrivateKey of RFC 5915, from which OpenSSL works out the public key.
  const std::string der = std::string("\x30\x31\x02\x01\x01\x04\x20"sv)
                              .append(view(number))
                              .append("\xA0\x0A\x06\x08\x2A\x86\x48\xCE\x3D\x03\x01\x07"sv);
  const unsigned char* start = openssl::bytes(der.data());
  openssl::Key key(d2i_PrivateKey(EVP_PKEY_EC, nullptr, &start, std::ssize(der)));
  openssl::require(key != nullptr);
  return key;
}

template <class Certify>
openssl::Pass pass_from(std::span<const std::filesystem::path> files, const Certify& certify) {
  openssl::Pass pass{.key = make_tls_key()};
  for (const std::filesystem::path& file : files) {
    Authority authority = read_cluster_secret(file);
    if (!pass.certificate) pass.certificate = certify(authority, pass.key);
    pass.authorities.push_back(std::move(authority.certificate));
  }
  return pass;
}

}  // namespace

Authority read_cluster_secret(const std::filesystem::path& file) {
  openssl::Key key = key_from(secret_in(file));
  const std::string name = "hopcache cluster " + to_hex(view(sha256(public_pem(key))).substr(0, 6));
  return Authority::make({}, std::move(key), name);
}

openssl::Pass replicas_pass(std::span<const std::filesystem::path> files, const std::string& name,
                            const std::vector<std::string>& addresses) {
  return pass_from(files, [&](const Authority& authority, const openssl::Key& key) {
    return authority.certify_node(key, name, addresses);
  });
}

openssl::Pass operators_pass(std::span<const std::filesystem::path> files) {
  return pass_from(files, [](const Authority& authority, const openssl::Key& key) {
    return authority.certify_operator(key);
  });
}

}  // namespace hc::credentials
