// The servers of one site. They follow RFC 9110 in each Resource's own way, and share no code with hopcache.
#pragma once

#include <deque>
#include <map>
#include <set>

#include "tests/support/sockets.hpp"
#include "tests/transparency/resource.hpp"

namespace hc::test {

/// What a client must send with a request of this method and Range.
std::string signature_over(const std::string& method, const std::string& range);
/// What a server answers to an upload.
std::string receipt_for(const std::string& body);

class AwkwardServers {
 public:
  using Id = std::size_t;

  AwkwardServers(std::size_t twins, bool speak_http_1_0);

  const std::deque<Origin>& twins() const { return twins_; }
  bool speak_http_1_0() const { return speak_http_1_0_; }

  /// Serves a resource under a path of its own. That path with "/old" before it redirects there.
  Id publish(const Resource& resource);
  std::string path(Id id) const;
  /// What a user should get now. Users count from 1, and 0 is a visitor without cookie or token.
  std::string content(Id id, unsigned user) const;
  void expire_link(Id id, unsigned link);
  /// The first tag that a request has had and that no server has given, or nothing.
  std::string foreign_tag(Id id) const;

 private:
  struct Published {
    Resource resource;
    std::string path;
    unsigned version = 1;
    std::set<unsigned> spent_links{};
    std::set<std::string> tags_given{};
    std::string foreign_tag{};
  };
  struct Answer {
    std::string status;
    std::string lines{};
    std::string body{};
    bool declares_length = true;
  };
  class Transaction;

  void serve(std::size_t twin, Peer& peer, Message& request);
  void send(Peer& peer, const Answer& answer, bool is_head) const;

  bool speak_http_1_0_;
  mutable std::mutex mutex_;
  std::deque<Published> published_;
  std::deque<Origin> twins_;
};

}  // namespace hc::test
