#pragma once

#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "ee/control.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::client {

/// Turns what a user asks to have purged into purges as nodes take them, each with an id of its own. The
/// methods throw Error.
class PurgeMaker {
 public:
  explicit PurgeMaker(const config::Testbed& testbed);

  /// A URL that names an edge's listener is for the default site, and a mere path for any host of that site.
  ee::Purge of_url(std::string_view url, bool as_prefix);
  ee::Purge of_tag(std::string_view tag);

 private:
  std::vector<std::string> edge_names_;
  std::string default_host_;
  std::mt19937_64 random_;
};

}  // namespace hc::client
