#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/time.hpp"
#include "http/message.hpp"

namespace hc::capsules {

/// Tells apart the requests that may get different answers from a page that varies on these fields, or that
/// is made for each user: it has their variant's class and their credentials.
std::string audience_of(std::string_view vary, const http::Fields& request);
/// What an unshareable response says it varies on, as a list for `audience_of`.
std::string audience_fields(const http::Response& response);

/// Remembers for a while who was given an answer that could not be shared, so that their next requests for
/// the page do not queue. Other audiences of the page still share fetches, each among themselves.
///
/// Both tables are indexed by a hash, and are empty until needed. Entries that share a slot forget each
/// other.
class HitForPass {
 public:
  /// `key_hash` is the quick_hash of the request's key.
  void note_unshareable(std::uint64_t key_hash, const http::Fields& request, std::string vary, Time now);
  void note_shareable(std::uint64_t key_hash, const http::Fields& request, Time now);

  /// If some of the page's answers could not be shared, what they varied on. It lasts until the next change.
  const std::string* vary_of(std::uint64_t key_hash, Time now) const;
  bool passes(std::uint64_t key_hash, const http::Fields& request, Time now) const;
  bool empty() const { return pages_.empty(); }

 private:
  struct Mark {
    std::uint64_t hash = 0;
    Time until;

    bool holds(std::uint64_t wanted, Time now) const { return hash == wanted && now < until; }
  };
  struct Page {
    Mark mark;
    std::string vary;
  };

  std::vector<Page> pages_;
  std::vector<Mark> audiences_;
};

}  // namespace hc::capsules
