#include "overlay/mesh/token.hpp"

#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include <cstdlib>

#include "base/error.hpp"
#include "base/file.hpp"
#include "base/hash.hpp"
#include "http/fields.hpp"

namespace hopcache::mesh {
namespace {

/// Names version 1 of the format: this, 64 hexadecimal digits, and a line end.
constexpr std::string_view kPrefix = "hopcache1-";

// NOLINTBEGIN(concurrency-mt-unsafe): nothing here changes the environment
std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::filesystem::path home() {
  if (const std::string given = variable("HOME"); !given.empty()) return given;
  if (const passwd* user = getpwuid(geteuid())) return user->pw_dir;
  throw Error("there is no home folder for the token; set HOPCACHE_TOKEN_FILE");
}
// NOLINTEND(concurrency-mt-unsafe)

// It appears whole, and only once, however many nodes start together.
void create(const std::filesystem::path& path) {
  std::error_code ignored;  // mkstemp gives the reason
  std::filesystem::create_directories(path.parent_path(), ignored);
  std::string draft = path.string() + ".XXXXXX";
  const int file = mkstemp(draft.data());
  Digest secret{};
  bool made = file >= 0 && getentropy(secret.data(), secret.size()) == 0;
  const std::string line = fmt::format("{}{}\n", kPrefix, to_hex(view(secret)));
  made = made && ::write(file, line.data(), line.size()) == std::ssize(line) &&
         (link(draft.c_str(), path.c_str()) == 0 || errno == EEXIST);
  const std::string reason = last_system_error();
  if (file >= 0) {
    close(file);
    unlink(draft.c_str());
  }
  if (!made)
    throw Error(
        fmt::format("cannot create {}: {}; set HOPCACHE_TOKEN_FILE to another place", path.string(), reason));
}

}  // namespace

std::filesystem::path token_path() {
  if (const std::string given = variable("HOPCACHE_TOKEN_FILE"); !given.empty()) return given;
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

}  // namespace hopcache::mesh
