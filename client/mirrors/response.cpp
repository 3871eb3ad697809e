#include "client/mirrors/response.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "client/mirrors/plan.hpp"

namespace hc::client::mirrors {

ByteCount checked_size(const Part& part) {
  const http::Response& response = *part.answer.http;
  const std::string given = http::to_lower(response.fields.find("Content-Range").value_or(""));
  // An empty file has no range to give, and servers say so in either way.
  if (response.status == 200 && response.length == 0) return 0;
  if (response.status == 416 && given == "bytes */0") return 0;
  if (response.status != 206) throw Error(fmt::format("answered {} {}", response.status, response.reason));

  const auto size = http::parse_digits(std::string_view(given).substr(given.find('/') + 1));
  if (!size) throw Error("does not tell the file's size");
  if (*size > Plan::kLargestFile) throw Error("its file is larger than 1 TiB");
  const Range range{part.asked.first, std::min(part.asked.end, *size)};
  if (range.first >= range.end || given != fmt::format("bytes {}-{}/{}", range.first, range.end - 1, *size) ||
      part.body.size() != range.size()) {
    throw Error(fmt::format("sent {} bytes as '{:.80}' when asked for bytes {}-{}", part.body.size(), given,
                            part.asked.first, part.asked.end - 1));
  }
  return *size;
}

bool ignores_range(const http::Response& response) { return response.status == 200 && response.length != 0; }

std::optional<http::Url> redirection(const http::Url& from, const http::Response& response) {
  const auto location = response.fields.find("Location");
  const unsigned status = response.status;
  if (!location || (status != 301 && status != 302 && status != 303 && status != 307 && status != 308))
    return std::nullopt;

  auto to = http::parse_url((location->starts_with("//") ? from.scheme + ":" : "") + std::string(*location));
  if (!to) {
    const auto key = http::resolve_on_host(*http::make_request("GET", from.host, from.target, {}), *location);
    if (key) to = {from.scheme, from.host, key->substr(from.host.size())};
  }
  if (!to || !http::is_target(to->target) || (to->scheme != from.scheme && to->scheme != "https"))
    throw Error(fmt::format("redirects to '{:.200}', which is not followed", *location));
  return to;
}

std::string_view validator_name(const http::Response& first) {
  if (first.fields.has("ETag")) return "ETag";
  // Some servers give the present time for every file.
  const auto modified = first.fields.find("Last-Modified");
  return modified && modified != first.fields.find("Date") ? "Last-Modified" : "";
}

}  // namespace hc::client::mirrors
