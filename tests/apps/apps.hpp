// Debian's WordPress and MediaWiki behind three nodes. `scripts/test apps` installs them.
#pragma once

#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "base/file.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/processes.hpp"

namespace hc::test {

/// PHP's own web server, with three nodes in front. The site's name is the edge's address.
class App {
 public:
  explicit App(const std::string& rules)
      : cluster("", {.sites =
                         fmt::format("'*' = {{ server = 'http://{}', rules = '{}' }}", server_.text(), rules),
                     .by_hand = true,
                     .edge_lines = "purge_from = '127.0.0.0/8'\n"}) {}

  std::string url(const std::string& path = "") const { return "http://" + cluster.edge().text() + path; }

  void start(const std::string& root, Arguments environment = {}) {
    environment.insert(environment.begin(), "env");
    environment.insert(environment.end(), {"php", "-S", server_.text(), "-t", root});
    php_.emplace(environment);
    REQUIRE(says(*php_, "started"));
    std::string text = read_file(cluster.file(), kMiB);
    replace_file(cluster.file(), text.replace(text.find("'*'"), 3, "'" + cluster.edge().text() + "'"));
    cluster.restart();
  }

  Message view(const std::string& target, const std::string& cookies = "") const {
    Peer peer(cluster.edge());
    peer.send(fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\n{}\r\n", target, cluster.edge().text(),
                          cookies.empty() ? "" : "Cookie: " + cookies + "\r\n"));
    return peer.read();
  }

  /// Each visitor has analytics cookies and a click id of their own. It returns how many views were hits.
  int visit(const std::string& target, int visitors, const std::string& wanted,
            const std::string& unwanted) const {
    int hits = 0;
    for (int i = 0; i < visitors; ++i) {
      const char* click = std::array{"gclid", "fbclid", "utm_source"}.at(i % 3);
      const Message page =
          view(fmt::format("{}{}{}=x{}", target, target.find('?') == std::string::npos ? '?' : '&', click, i),
               fmt::format("_ga=GA1.2.{0}; _gid=GA1.2.{0}; _fbp=fb.1.{0}", i));
      INFO(page.head);
      REQUIRE(page.status() == 200);
      CHECK(page.body.find(wanted) != std::string::npos);
      CHECK(page.body.find(unwanted) == std::string::npos);
      hits += page.was_hit() ? 1 : 0;
    }
    return hits;
  }

 private:
  Address server_ = free_address();
  std::optional<Process> php_;

 public:
  Cluster cluster;
};

/// Waits for a page that the script of `evaluate` would otherwise race with.
inline bool shows(const Browser::Tab& tab, const std::string& condition) {
  return eventually([&] {
    try {
      return tab.evaluate("document.readyState === 'complete' && Boolean(" + condition + ")") == "true";
    } catch (const std::exception&) {
      return false;  // it is between two pages
    }
  });
}

}  // namespace hc::test
