#pragma once

#include <cstdio>
#include <filesystem>
#include <string_view>

namespace hopcache::client {

/// Where a body goes. A file gets its name only once it is whole, so a failure leaves nothing that looks
/// like it, and an earlier file of that name as it was. Every call throws Error if it cannot write.
class Download {
 public:
  /// An empty path, or "-", is standard output.
  explicit Download(std::filesystem::path path);
  Download(const Download&) = delete;
  Download& operator=(const Download&) = delete;
  ~Download();

  void write(std::string_view bytes);
  void finish();

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  /// Empty if the bytes go straight to their place, as for a device or a pipe.
  std::filesystem::path draft_;
  std::FILE* file_ = stdout;
};

}  // namespace hopcache::client
