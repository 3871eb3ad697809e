#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "ee/capsule.hpp"
#include "ee/journal.hpp"
#include "io/descriptor.hpp"
#include "io/http_parser.hpp"

namespace hopcache::proxy {

struct Access {
  std::string_view peer;
  /// Null for a request that could not be read.
  const io::HttpHead* head = nullptr;
  unsigned status = 0;
  ByteCount body_bytes = 0;
  std::string_view result;
  std::string_view answered_by;
};

/// One worker's lines for the access log: Combined Log Format, then the cache result and the node that
/// answered. Workers append whole lines to the same file.
class AccessLog {
 public:
  /// Throws Error if the file cannot be opened.
  AccessLog(std::filesystem::path path, ee::Journal& journal);
  AccessLog(const AccessLog&) = delete;
  AccessLog& operator=(const AccessLog&) = delete;
  ~AccessLog() { flush(); }

  void add(const Access& access);
  void flush();
  void reopen();

 private:
  std::filesystem::path path_;
  ee::Journal& journal_;
  io::Descriptor file_;
  std::string lines_;
};

}  // namespace hopcache::proxy
