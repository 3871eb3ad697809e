#include "base/openssl.hpp"

#include <openssl/err.h>

#include "base/error.hpp"
#include "base/file.hpp"

namespace hc::openssl {
namespace {

constexpr ByteCount kLargestFile = 4 * kMiB;

int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*user*/) { return -1; }

Stream open(const std::filesystem::path& file) {
  const std::string text = read_file(file, kLargestFile);
  Stream stream(BIO_new(BIO_s_mem()));
  require(stream && BIO_write(stream.get(), text.data(), static_cast<int>(text.size())) == std::ssize(text));
  return stream;
}

[[noreturn]] void reject(const std::filesystem::path& file, const std::string& expected) {
  ERR_clear_error();
  throw Error(file.string() + ": it is not " + expected);
}

}  // namespace

std::string take_error() {
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "no reason given";
}

void require(bool succeeded) {
  if (!succeeded) throw Error("OpenSSL failed: " + take_error());
}

Key read_private_key(const std::filesystem::path& file) {
  Key key(PEM_read_bio_PrivateKey(open(file).get(), nullptr, no_passphrase, nullptr));
  if (!key) reject(file, "a private key in PEM form without a passphrase");
  return key;
}

Key read_public_key(const std::filesystem::path& file) {
  Key key(PEM_read_bio_PUBKEY(open(file).get(), nullptr, no_passphrase, nullptr));
  if (!key) reject(file, "a public key in PEM form");
  return key;
}

std::vector<Certificate> read_certificates(const std::filesystem::path& file) {
  const Stream stream = open(file);
  std::vector<Certificate> certificates;
  while (X509* next = PEM_read_bio_X509(stream.get(), nullptr, no_passphrase, nullptr))
    certificates.emplace_back(next);
  const bool read_to_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
  if (certificates.empty() || !read_to_end) reject(file, "one or more whole certificates in PEM form");
  ERR_clear_error();
  return certificates;
}

std::string subject_part(const X509* certificate, int attribute) {
  const X509_NAME* subject = X509_get_subject_name(certificate);
  const int index = X509_NAME_get_index_by_NID(subject, attribute, -1);
  if (index < 0) return {};
  const ASN1_STRING* value = X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index));
  const unsigned char* start = ASN1_STRING_get0_data(value);
  return {start, start + ASN1_STRING_length(value)};
}

}  // namespace hc::openssl
