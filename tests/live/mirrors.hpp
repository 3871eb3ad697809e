// Scripted mirrors of a file, and `hopcache get` against them.
#pragma once

#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/processes.hpp"

namespace hc::test {

inline const std::string kFile = pattern(kMiB + 77);

struct AskedOfMirror {
  explicit AskedOfMirror(const Message& request) {
    const std::string range = request.field("Range");
    first = std::stoul(range.substr(6));
    last = std::stoul(range.substr(range.find('-') + 1));
  }
  /// And not one of the samples by which mirrors are compared.
  bool is_block() const { return last - first > 16 * kKiB; }

  std::size_t first;
  std::size_t last;
};

/// The answer of RFC 9110, section 14.
inline std::string part(const std::string& file, const Message& request, const std::string& lines = "") {
  if (request.field("Range").empty()) return response(lines, file);
  const AskedOfMirror asked(request);
  if (asked.first >= file.size())
    return response(fmt::format("Content-Range: bytes */{}\r\n", file.size()), "",
                    "416 Range Not Satisfiable");
  const std::string body = file.substr(asked.first, asked.last + 1 - asked.first);
  return response(fmt::format("{}Content-Range: bytes {}-{}/{}\r\n", lines, asked.first,
                              asked.first + body.size() - 1, file.size()),
                  body, "206 Partial Content");
}

inline Origin::Script serving(const std::string& file, const std::string& lines = "") {
  return [=](Peer& peer, Message& request, int) { peer.send(part(file, request, lines)); };
}

struct Get {
  Arguments arguments(const std::vector<const Origin*>& mirrors, const Arguments& more = {}) const {
    Arguments all{kHopcache, "get", "-o", path};
    for (const Origin* mirror : mirrors) all.push_back(mirror->url() + "/file");
    all.insert(all.end(), more.begin(), more.end());
    return all;
  }
  int operator()(const std::vector<const Origin*>& mirrors, const Arguments& more = {}) {
    const Ran ran = run(arguments(mirrors, more));
    errors = ran.errors;
    UNSCOPED_INFO(errors);
    return ran.status;
  }

  std::string line_of(const Origin& mirror) const {
    const auto start = errors.find(mirror.url() + "/file ");
    return start == std::string::npos ? "" : errors.substr(start, errors.find('\n', start) - start);
  }
  bool left(const std::string& content) const {
    return read_file(path, 16 * kMiB) == content &&
           std::distance(std::filesystem::directory_iterator(scratch.path()), {}) == 1;
  }
  bool left_nothing() const { return left("earlier"); }

  Scratch scratch;
  std::string path = scratch.write("file", "earlier");
  std::string errors;
};

}  // namespace hc::test
