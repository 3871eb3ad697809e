#pragma once

#include <map>
#include <string>

#include "tests/support/overlay.hpp"

namespace hc::test {

/// Scripts the server: a page's body and ETag are its version, which any unsafe method raises.
struct Versions {
  explicit Versions(Overlay& net) {
    net.server = [this](const http::Request& request) {
      int& version = of[std::string(request.target())];
      if (!http::is_safe(request.method)) return ++version, Served{.fields = {}, .delay = delay()};
      const std::string tag = '"' + std::to_string(version) + '"';
      Served served{fields, std::to_string(version),
                    request.fields.find("If-None-Match") == tag ? 304U : 200U, delay()};
      served.fields.add("ETag", tag);
      served.fields.add("Surrogate-Key", "all tag-" + std::string(request.target().substr(1, 1)));
      return served;
    };
  }

  std::map<std::string, int> of;
  http::Fields fields{{"Cache-Control", "max-age=3600"}};
  std::function<Duration()> delay = [] { return Duration(0); };
};

}  // namespace hc::test
