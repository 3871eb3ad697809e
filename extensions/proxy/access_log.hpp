#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "extensions/api/proxy.hpp"
#include "io/http_parser.hpp"
#include "io/log_file.hpp"

namespace hc::proxy {

/// What one line of the access log says.
struct LoggedRequest {
  /// The caller's address.
  std::string_view peer;
  /// Null for a request that could not be read.
  const io::HttpHead* head = nullptr;
  unsigned status = 0;
  ByteCount body_bytes = 0;
  std::string_view result;
  std::string_view answered_by;
  /// Why the request was a miss. Empty for any other result.
  std::string_view reason;
};

/// Opens the file that all workers share, and has its trouble reported to the counters. Throws Error.
std::unique_ptr<io::LogFile> open_access_log(const ProxySetup& setup);

/// One worker's lines for the access log: Combined Log Format, then the cache result, the node that answered,
/// and the reason for a miss. Lines gather here until `flush`, or until there are many.
class AccessLog {
 public:
  explicit AccessLog(io::LogFile& file) : file_(file) {}
  AccessLog(const AccessLog&) = delete;
  AccessLog& operator=(const AccessLog&) = delete;
  ~AccessLog() { flush(); }

  void add(const LoggedRequest& logged);
  void flush();

 private:
  io::LogFile& file_;
  std::string lines_;
};

}  // namespace hc::proxy
