// The file that `hopcache record` writes, which docs/advice.md describes.
#pragma once

#include <string>
#include <string_view>

#include "io/descriptor.hpp"
#include "pages/tap.hpp"

namespace hc::client {

inline constexpr std::string_view kRecordingMark = "# hopcache-recording ";
inline constexpr unsigned kRecordingFormat = 1;
inline constexpr std::string_view kRecordingSample = "# sample ";
inline constexpr std::string_view kRecordingHeader = "time,edge,key,size,ttl,cacheable,head";
inline constexpr std::string_view kRecordingLack = "# lacks ";
inline constexpr std::string_view kRecordingEnd = "# end";

/// Writes requests to a recording. Every method throws Error if it cannot write, and the lines that were
/// flushed before stay readable.
class RecordingWriter {
 public:
  /// "-" is standard output.
  RecordingWriter(std::string file, double share, bool hashes_keys);

  void add(std::string_view edge, const pages::Tapped& request);
  void flush();
  void finish(const std::vector<std::string>& lacks);
  std::uint64_t requests() const { return requests_; }

 private:
  void append_key(const pages::Tapped& request);
  void append_hash(std::string_view text);

  std::string name_;
  io::Descriptor file_;
  bool hashes_keys_;
  /// Goes into each hash of a key. The secret is saved nowhere, so nobody can try a guess against a hash.
  std::string secret_;
  std::string lines_;
  std::uint64_t requests_ = 0;
};

}  // namespace hc::client
