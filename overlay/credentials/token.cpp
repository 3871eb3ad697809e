#include "overlay/credentials/token.hpp"

#include <fmt/core.h>
#include <openssl/crypto.h>
#include <pwd.h>
#include <unistd.h>

#include <cstdlib>

#include "base/error.hpp"
#include "base/file.hpp"
#include "http/fields.hpp"

namespace hc::credentials {
namespace {

/// Names version 1 of the format: this, 64 hexadecimal digits, and a line end.
constexpr std::string_view kPrefix = "hopcache1-";

// NOLINTBEGIN(concurrency-mt-unsafe): nothing here changes the environment
std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::filesystem::path home() {
  if (std::string given = variable("HOME"); !given.empty()) return given;
  if (const passwd* user = getpwuid(geteuid())) return user->pw_dir;
  throw Error("there is no home folder for the token; set HOPCACHE_TOKEN_FILE");
}
// NOLINTEND(concurrency-mt-unsafe)

void create(const std::filesystem::path& path) {
  Digest secret{};
  if (getentropy(secret.data(), secret.size()) != 0)
    throw Error("cannot make a token: " + last_system_error());
  try {
    create_file_once(path, fmt::format("{}{}\n", kPrefix, to_hex(view(secret))));
  } catch (const Error& error) {
    throw Error(fmt::format("{}; set HOPCACHE_TOKEN_FILE to another place", error.what()));
  }
}

}  // namespace

std::filesystem::path token_path() {
  if (std::string given = variable("HOPCACHE_TOKEN_FILE"); !given.empty()) return given;
  const std::filesystem::path state = variable("XDG_STATE_HOME");
  return (state.is_absolute() ? state : home() / ".local/state") / "hopcache/token";
}

std::string read_token() {
  const auto path = token_path();
  if (!is_there(path))
    throw Error(fmt::format("there is no token at {}; `hopcache up` creates it", path.string()));
  std::string token = read_file(path, kKiB);
  token.erase(token.find_last_not_of(" \r\n") + 1);
  if (!token.starts_with(kPrefix) || token.size() != kPrefix.size() + 64 || !http::is_token(token)) {
    throw Error(
        fmt::format("{} is not a hopcache token; remove it, and a new one will be made", path.string()));
  }
  return token;
}

std::string read_or_create_token() {
  if (!is_there(token_path())) create(token_path());
  return read_token();
}

Digest proof_of_token(std::string_view token, bool dialling, std::string_view from, std::string_view to) {
  return sha256(view(sha256(fmt::format("{} {} {} {}", dialling ? "dial" : "answer", from, to, token))));
}

bool same_secret(std::string_view a, std::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace hc::credentials
