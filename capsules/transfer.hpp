// A node's two halves of a request: the Reader who asked it, and the Fetch by which it asks further up.
#pragma once

#include <limits>
#include <memory>
#include <optional>

#include "capsules/spool.hpp"
#include "ee/capsule.hpp"
#include "ee/instance.hpp"
#include "ee/page.hpp"

namespace hopcache::capsules {

struct Fetch;

/// Whether a request is on its way to another node than the origin's.
inline bool is_aside(const ee::Request& request) {
  return request.leg == ee::Leg::detour || request.leg == ee::Leg::referral;
}

/// Whether a stored page could answer it.
inline bool may_use_cache(const ee::Request& request) {
  const http::Request& http = *request.http;
  return (http.is_get() || http.is_head()) && !request.has_body && !http.rules.for_server &&
         request.connection == 0;
}

inline bool is_stale(ee::Outcome outcome) {
  return outcome == ee::Outcome::stale_hit || outcome == ee::Outcome::stale_on_error;
}

/// For a request that has no reader to fall back on if a detour should fail.
inline void go_straight(ee::Request& request) {
  request.leg = ee::Leg::last;
  request.via.clear();
}

struct Reader {
  static constexpr ByteCount kToTheEnd = std::numeric_limits<ByteCount>::max();

  /// What it does if its fetch has no head in time.
  enum class Impatience : std::uint8_t {
    asks_alone,
    /// It waits for another user's request, which may be a long poll, and then only for its own user's.
    leaves_strangers,
    /// Its copy is only doubted, and answers.
    takes_copy,
  };

  Reader(ee::FaceId from, ee::TransferId transfer, ee::Request&& asked, Time now)
      : face(from), id(transfer), request(std::move(asked)), arrived(now) {}

  ee::FaceId face;
  ee::TransferId id;
  ee::Request request;
  Time arrived;
  /// Null if the request names none that is activated here; it then passes without hooks.
  ee::InstancePtr heuristic;
  /// The fetch that it waits for or reads from, until that ends.
  Fetch* fetch = nullptr;
  Time waits_until = Time::max();
  Impatience impatience = Impatience::asks_alone;
  ee::Forwarded forwarded = ee::Forwarded::miss;
  bool had_other_variant = false;
  /// The node was overloaded, so it passes without hooks or a subscription.
  bool is_untouched = false;
  /// Its detour began at this node, which sends it to the origin if that fails.
  bool falls_back = false;

  /// Set once the head has been sent: the whole response, its body, and the part that is left to send.
  http::ResponsePtr whole;
  std::shared_ptr<Spool> spool;
  ByteCount position = 0;
  ByteCount end = kToTheEnd;
  ByteCount resumed_at = 0;
  ByteCount credit = ee::kInitialCredit;
  /// For a client of this node: the link cost from the holder.
  double cost_per_byte = 0;
  /// It is in line for its congested face.
  bool queued = false;
  /// The request body bytes that it may still send.
  ByteCount upload_credit = ee::kInitialCredit;

  /// At the node where it came in: its body so far, while that could be sent again.
  std::unique_ptr<Spool> upload;
  /// Once it has had to wait for a route: until when it will, and the latest pause.
  std::optional<Time> gives_up;
  Duration pause{};

  const http::Request& http() const { return *request.http; }
};

using Readers = boost::container::small_vector<Reader*, 2>;

struct Fetch {
  enum class Purpose : std::uint8_t {
    /// The leader's request as it came, conditions and range included. The answer goes back as it is.
    relay,
    /// The whole page, against which each reader's conditions and range are judged here.
    whole_page,
    /// The rest of a body, for a reader who fell behind the others.
    resume,
    /// A page that nobody has asked for here.
    offer,
    /// A question to the server, whether a subscribed page has changed.
    poll,
  };

  ee::TransferId id;
  ee::FaceId face;
  Purpose purpose;
  /// As it was sent, except that `caches_passed` leaves out this node.
  ee::Request request;
  ee::InstancePtr heuristic;
  /// The copy whose validators were sent.
  ee::PagePtr stale;
  Time sent;
  /// Orders the fetches of a node.
  std::uint64_t serial = 0;
  /// Where the purge log and, if it is subscribed, its page's changes stood when it began.
  std::uint64_t purges = 0;
  std::uint64_t generation = 0;
  bool is_strong = false;
  /// Whoever answered will say when the page changes.
  bool is_vouched = false;

  /// It goes on without readers, since this node wants its answer.
  bool is_background = false;
  /// It fetches a page that the heuristic chose on seeing only a part of it, or its head.
  bool is_fill = false;
  /// Fills knows of it.
  bool is_filling = false;

  /// The reader whose request this is. Only it may get a private answer. Null once it has left.
  Reader* leader = nullptr;
  /// The leader too.
  Readers readers;
  /// Whether others may join; if so, it is in a chain of the fetches whose keys hash alike.
  bool joinable = false;
  std::uint64_t key_hash = 0;
  Fetch* next_joinable = nullptr;

  /// Set once the final head has come, which is kept here without its body.
  std::shared_ptr<Spool> spool;
  ee::Data head;
  Time born;
  std::string selector;
  /// It was a 304, so the head is that of `stale`, updated.
  bool is_confirmed = false;
  /// The offset at which the body must end, if that was declared.
  std::optional<ByteCount> expected_end;
  /// The body is collected, to be stored when it is whole.
  bool keeping = false;
  /// While it has no reader: when its progress was last judged, and how much had come by then.
  std::optional<std::pair<Time, ByteCount>> unattended;
  /// For a resumption that brings the page from its start: what the bytes that the reader has must hash to.
  std::optional<Digest> prefix;
  /// The link cost to the copy that it comes from.
  double upstream_cost = 0;

  /// The offset up to which upstream may send, and how far ahead of the fastest reader that is kept.
  ByteCount granted = ee::kInitialCredit;
  ByteCount window = ee::kInitialCredit;
  Time last_grant = sent;

  const http::Request& http() const { return *request.http; }
  bool has_head() const { return spool != nullptr; }
  /// Of the head, as they would be for a stored copy of this age.
  http::ResponseRules rules_at(Duration age) const {
    return is_vouched ? ee::vouched_for(head.http->rules, age) : head.http->rules;
  }
};

}  // namespace hopcache::capsules
