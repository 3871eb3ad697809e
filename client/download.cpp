#include "client/download.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "base/error.hpp"
#include "base/file.hpp"

namespace hopcache::client {

Download::Download(std::filesystem::path path) : path_(std::move(path)) {
  if (path_.empty() || path_ == "-") return;
  std::error_code ignored;
  const auto there = std::filesystem::symlink_status(path_, ignored);
  if (!exists(there) || is_regular_file(there)) draft_ = fmt::format("{}.{}.part", path_.string(), getpid());
  file_ = draft_.empty() ? std::fopen(path_.c_str(), "wbe") : std::fopen(draft_.c_str(), "wbxe");
  if (file_ == nullptr) fail();
}

Download::~Download() {
  if (file_ != stdout) std::fclose(file_);  // NOLINT(cert-err33-c): `finish` has flushed what matters
  std::error_code ignored;
  if (!draft_.empty()) std::filesystem::remove(draft_, ignored);
}

void Download::write(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail();
}

void Download::finish() {
  if (std::fflush(file_) != 0 || (!draft_.empty() && std::rename(draft_.c_str(), path_.c_str()) != 0)) fail();
}

void Download::fail() const {
  const std::string reason = last_system_error();
  throw Error(
      fmt::format("cannot write {}: {}", file_ == stdout ? "to standard output" : path_.string(), reason));
}

}  // namespace hopcache::client
