#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>

#include "capsules/transfers/fetch.hpp"
#include "capsules/transfers/hit_for_pass.hpp"

namespace hc::capsules {

enum class Sharing : std::uint8_t {
  yes,
  other_variant,
  /// It could have the response, but is better served by a fetch of its own.
  apart,
  no,
};

/// Whether a reader who is not the leader may have the response that a fetch has brought.
Sharing judge_sharing(const Fetch& fetch, const Reader& reader, Time now);
/// The age of a fetch's response for those who were waiting when it came. It leaves out the time that the
/// server took, since they could not have had a newer one any sooner.
Duration age_for_waiters(const Fetch& fetch, Time now);

/// Whether a fetch that has its head has the byte at this offset in its spool, or will have it soon.
bool is_near(const Fetch& fetch, ByteCount offset);
/// Whether the part of a fetch's page that a reader wants starts near.
bool is_within_reach(const Fetch& fetch, const Reader& reader);

/// Makes the requests in flight for one page into one fetch.
class Collapsing {
 public:
  /// With `shares_ranges`, a request for a range of a large page may be joined too.
  Collapsing(bool shares_ranges, bool is_replica) : shares_ranges_(shares_ranges), is_replica_(is_replica) {}

  /// If not, `find` finds nothing.
  bool has_any_for(const http::Request& request) const { return joinable_.contains(request.key_hash); }
  /// A fetch that the reader may wait for or, if its head has come, read from now, and that `suits`. `stale`
  /// is the reader's copy here, or null.
  Fetch* find(const Reader& reader, const pages::Page* stale, Time now,
              const std::function<bool(const Fetch&)>& suits) const;
  /// For a stranded reader: a fetch that brings the next bytes of its version, and that `suits`.
  Fetch* find_rest(const Reader& reader, const std::function<bool(const Fetch&)>& suits) const;
  /// Whether some joinable fetch is renewing this very copy.
  bool is_renewing(const pages::Page& page) const;
  /// Whether the whole page has been asked for, and its head is still to come.
  bool is_bringing(std::string_view key) const;

  /// Lets others join the fetch, unless its request or the page's recent answers rule that out.
  void offer(Fetch& fetch, Time now);
  void withdraw(Fetch& fetch);
  static bool is_offered(const Fetch& fetch) { return fetch.is_joinable_; }

  /// Tells HitForPass what an answer shows.
  void note_answer(const Fetch& fetch, bool shareable, Time now);

 private:
  Fetch* chain(std::uint64_t hash) const;
  /// False if the wait could be part of a circle of waits.
  bool may_wait_for(const Fetch& fetch, const Reader& reader) const;

  bool shares_ranges_;
  bool is_replica_;
  boost::unordered_flat_map<std::uint64_t, Fetch*> joinable_;
  HitForPass hit_for_pass_;
};

}  // namespace hc::capsules
