#include "client/mirrors/source.hpp"

#include <fmt/core.h>

namespace hc::client::mirrors {

http::Fields range_fields(http::ByteRange range) {
  return {{"Range", fmt::format("bytes={}-{}", range.first, range.end - 1)}, {"Accept-Encoding", "identity"}};
}

std::string to_text(const http::Url& url) {
  return url.host.empty() ? url.target : url.scheme + "://" + url.host + url.target;
}

}  // namespace hc::client::mirrors
