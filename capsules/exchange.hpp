// What a node's decisions know of a request and its response, however those are carried.
#pragma once

#include <optional>

#include "ee/capsule.hpp"
#include "ee/instance.hpp"
#include "ee/ways.hpp"
#include "http/tailoring.hpp"
#include "pages/page.hpp"

namespace hc::capsules {

/// Whether a request is on its way to another node than the origin's.
inline bool is_aside(const ee::Request& request) {
  return request.leg == ee::Leg::detour || request.leg == ee::Leg::referral;
}

/// Whether a stored page could answer the request.
inline bool may_use_cache(const ee::Request& request) {
  return http::may_use_cache(*request.http) && !request.has_body && request.connection == 0;
}

/// Whether a node has asked for more of another version than this page's. The whole page, which If-Range
/// would give a client, is of no use to that node.
inline bool is_for_other_version(const ee::Request& request, const http::Response& page) {
  return request.resumes && request.http->terms.ranged && !http::requested_range(*request.http, page);
}

inline bool is_stale(ee::Outcome outcome) {
  return outcome == ee::Outcome::stale_hit || outcome == ee::Outcome::stale_on_error;
}

/// Adds to an event what a hook may know of the request's way so far.
inline void describe_way(ee::Event& event, const ee::Request& request) {
  event.renewal = request.renewal;
  event.may_turn_aside = request.leg == ee::Leg::first;
  event.via = request.via;
  event.hops = request.hops;
  event.caches_passed = request.caches_passed;
}

/// A request that has come to a node.
struct Visit {
  ee::FaceId face = ee::FaceId::none;
  ee::Request request;
  /// Null if the program that the request names is not active here. The request then passes without hooks.
  ee::InstancePtr heuristic;
  ee::Forwarded forwarded = ee::Forwarded::miss;
  ee::SiteId site = ee::SiteId::none;
  /// Why the cache has not answered.
  ee::Reason missed = ee::Reason::absent;
  /// At a replica: how many more times the request may wait for another replica, and be disappointed.
  std::uint8_t referrals_left = 0;
  /// At a replica: the request has come by a referral, so it may go nowhere but to the server.
  bool is_referred = false;
  /// As ee::Event::delayed.
  bool is_delayed = false;
  /// The neighbour that the heuristic has chosen in place of the usual one, or none.
  ee::FaceId next_hop = ee::FaceId::none;

  const http::Request& http() const { return *request.http; }
};

/// A request that a node has sent further up, and what the node has made of the response.
struct Exchange {
  enum class Purpose : std::uint8_t {
    /// The request as it came, conditions and range included. The answer goes back unchanged.
    relay,
    /// The whole page, or a run of its slices, against which each reader's conditions and range are judged
    /// here.
    whole_page,
    /// The rest of a body, for readers whose source has ended too soon.
    resume,
    /// A page that nobody has asked for here.
    offer,
    /// A question to the server, whether a subscribed page has changed.
    poll,
  };

  ee::FaceId face = ee::FaceId::none;
  Purpose purpose = Purpose::relay;
  /// The request as it was sent, except that `caches_passed` leaves out this node.
  ee::Request request;
  ee::InstancePtr heuristic;
  /// The copy whose validators were sent.
  pages::PagePtr stale;
  Time sent;
  /// From Numbering::new_serial.
  std::uint64_t serial = 0;
  /// The exchange fetches a page that the heuristic chose on seeing only a part of the page, or its head.
  bool is_fill = false;
  ee::SiteId site = ee::SiteId::none;
  bool goes_to_server = false;

  // The rest is set once the final head has come.

  /// These two are as in pages::PageParts.
  Time born;
  std::string selector;
  /// The answer was a 304, so the head is that of `stale`, updated.
  bool is_confirmed = false;
  /// The body, or the slice of it that is arriving, is collected to be stored.
  bool keeping = false;
  /// Why the page is not being kept; Reason::absent if it is.
  ee::Reason reason = ee::Reason::none;
  /// The offset at which the body must end, if that was declared.
  std::optional<ByteCount> expected_end;

  const http::Request& http() const { return *request.http; }
};

}  // namespace hc::capsules
