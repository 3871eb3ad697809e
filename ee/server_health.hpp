#pragma once

#include <cstdint>
#include <string>

namespace hc::ee {

/// How an origin node finds one of its servers.
struct ServerHealth {
  std::string site;
  /// Empty for the site's usual servers.
  std::string group;
  std::string address;
  bool is_up = true;
  std::uint64_t requests = 0;
  std::uint64_t failures = 0;
  std::string last_failure;
};

}  // namespace hc::ee
