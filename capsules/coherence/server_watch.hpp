#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "capsules/exchange.hpp"
#include "ee/context.hpp"

namespace hc::capsules {

/// The request with no other fields than those that its response varies on.
http::RequestPtr impersonal_request(const http::Request& request, const http::Response& response);

/// At an origin node: what the server last said of each subscribed page, and when to poll the server about
/// the page again. A page is watched, and polled for, from its first comparable answer until `forget`.
class ServerWatch {
 public:
  /// One variant of a page, as it was first seen since the page last changed.
  struct Seen {
    /// A conditional request for the variant, with no other fields than those that the variant varies on.
    http::RequestPtr probe;
    http::ResponsePtr response;
    std::string selector;
  };
  enum class Finding : std::uint8_t {
    /// The answer is the version that is watched, so the next change will be noticed.
    watched,
    changed,
    /// The answer says nothing sure about the page, or is of a variant that is not watched.
    unknown,
  };
  /// Called when a page's poll is due. It may call `forget`.
  using OnDue = std::function<void(const std::string& key)>;

  ServerWatch(const ee::Context& context, OnDue on_due)
      : context_(context), on_due_(std::move(on_due)), polls_due_(context.clock, [this] { poll_due(); }) {}

  /// Compares a server's answer with the one before, and watches its variant if there was none.
  Finding compare(const Exchange& exchange, const http::ResponsePtr& response, bool cacheable);
  /// The first seen comes first. Empty for a page that is not watched. It lasts until the next change.
  std::span<const Seen> variants(std::string_view key) const;
  void forget(std::string_view key);

 private:
  using Polls = std::multimap<Time, std::string>;
  struct Watched {
    std::string site;
    /// Never empty.
    std::vector<Seen> variants{};
    Polls::iterator poll{};
  };

  void plan_poll(const std::string& key, Watched& page);
  void poll_due();

  const ee::Context& context_;
  OnDue on_due_;
  boost::unordered_flat_map<std::string, Watched, TextHash, std::equal_to<>> pages_;
  /// The key of each watched page, by the time of its next poll.
  Polls polls_;
  Alarm polls_due_;
};

}  // namespace hc::capsules
