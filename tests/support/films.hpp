// Films of any length, from twin servers that each have their own ETag for them.
#pragma once

#include <list>

#include "base/bytes.hpp"
#include "tests/support/sockets.hpp"

namespace hc::test {

/// A target starts with its film's length, as in "/1000000" or "/1000000?cut=2". Each target has other bytes.
class FilmServers {
 public:
  explicit FilmServers(std::size_t twins = 1, const std::string& lines = "Cache-Control: max-age=600\r\n");

  static std::string bytes_of(const std::string& target, ByteCount first, ByteCount size);
  /// Whether these bytes are the film's from `first` on.
  static bool is_part_of(const std::string& target, ByteCount first, std::string_view bytes);

  const std::list<Origin>& twins() const { return twins_; }
  std::string url() const { return twins_.front().url(); }
  /// All the twins' URLs, as a list in TOML.
  std::string urls() const;
  int requests() const;

 private:
  std::list<Origin> twins_;
};

}  // namespace hc::test
