// Headless Chromium, driven through its DevTools protocol on a pipe.
#pragma once

#include <boost/json/value.hpp>
#include <memory>
#include <string>

#include "io/child.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/sockets.hpp"

namespace hc::test {

class Browser {
 public:
  class Tab {
   public:
    /// Returns once the page has loaded.
    void go_to(const std::string& url) const;
    /// The value of a script, awaited, as text. Throws if the script does.
    std::string evaluate(const std::string& script) const;
    /// The text that a reader sees in the first element that matches, if there is one.
    std::string text(const std::string& selector) const;
    /// Waits until that text has `part` in it, and fails the test if it never does.
    void await_text(const std::string& selector, const std::string& part) const;
    void set_width(int pixels) const;

   private:
    friend class Browser;
    Tab(Browser& browser, std::string session) : browser_(browser), session_(std::move(session)) {}

    Browser& browser_;
    std::string session_;
  };

  /// It can reach only this host. `names`, such as "*.test", lead there too, with any certificate.
  explicit Browser(const std::string& host = free_address().host, const std::string& names = "");
  /// In a window of its own, so that its timers are not slowed.
  Tab open(const std::string& url);
  /// What all pages have logged, thrown, or been refused by their security policy, a line for each.
  const std::string& complaints() const { return complaints_; }

 private:
  boost::json::value call(const std::string& session, std::string_view method,
                          boost::json::object parameters);
  boost::json::object next_message();

  Scratch scratch_;
  std::unique_ptr<Peer> pipe_;
  std::unique_ptr<io::Child> chromium_;
  std::int64_t calls_ = 0;
  std::string complaints_;
};

}  // namespace hc::test
