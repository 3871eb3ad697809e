// A node's two halves of a request: the Reader who asked it, and the Fetch by which it asks further up.
#pragma once

#include <limits>
#include <memory>
#include <optional>

#include "capsules/exchange.hpp"
#include "capsules/transfers/spool.hpp"

namespace hc::capsules {

struct Fetch;

/// For a request that has no reader to fall back on if a detour should fail.
inline void go_straight(ee::Request& request) {
  request.leg = ee::Leg::last;
  request.via.clear();
}

struct Reader final : Visit, Pooled<Reader> {
  enum class Phase : std::uint8_t {
    /// It is being looked up, or waits for its program, a fetch or a route.
    unanswered,
    /// Its head has been sent, and its body is under way.
    reading,
    /// The table no longer finds it, and destroys it at the end of the event.
    ended,
  };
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
      : Visit{from, std::move(asked)}, id(transfer), arrived(now) {}

  ee::TransferId id;
  Time arrived;
  Phase phase = Phase::unanswered;
  /// The fetch that it waits for or reads from, until that ends.
  Fetch* fetch = nullptr;
  Time waits_until = Time::max();
  Impatience impatience = Impatience::asks_alone;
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
  /// Of a body that is not in memory: what its source has given from `position` on, and whether it has been
  /// asked for more.
  Bytes read_ahead;
  bool awaits_source = false;
  /// Its body is, or has been, put together from slices; and whether it may be.
  bool is_sliced = false;
  bool may_slice = true;
  /// It is in line for its congested face.
  bool queued = false;
  /// The request body bytes that it may still send.
  ByteCount upload_credit = ee::kInitialCredit;

  /// At the node where it came in: its body so far, while that could be sent again.
  std::unique_ptr<Spool> upload;
  /// Once it has had to wait for a route: until when it will, and the latest pause.
  std::optional<Time> gives_up;
  Duration pause{};
  /// The origin nodes whose servers have failed it.
  std::vector<ee::NodeName> origins_tried;
  /// If it is traced: what the rules have done with it.
  std::vector<std::string> account;

  bool is_answered() const { return phase != Phase::unanswered; }
};

using Readers = boost::container::small_vector<Reader*, 2>;

struct Fetch final : Exchange, Pooled<Fetch> {
  enum class Phase : std::uint8_t {
    /// The final head is still to come.
    asking,
    receiving,
    /// The table no longer finds it, and destroys it at the end of the event.
    ended,
  };

  Fetch(Purpose why, const ee::Request& asked) : Exchange{.purpose = why, .request = asked} {}

  ee::TransferId id{};
  Phase phase = Phase::asking;
  /// Where the purge log and, if it is subscribed, its page's changes stood when it began.
  std::uint64_t purges = 0;
  std::uint64_t generation = 0;
  bool is_strong = false;
  /// Whoever answered will say when the page changes.
  bool is_vouched = false;

  /// It goes on without readers, since this node wants its answer.
  bool is_background = false;
  /// Fills knows of it.
  bool is_filling = false;

  /// The reader whose request this is. Only it may get a private answer. Null once it has left.
  Reader* leader = nullptr;
  /// The leader too.
  Readers readers;
  /// Whether others may join; if so, it is in a chain of the fetches whose keys hash alike.
  bool joinable = false;
  Fetch* next_joinable = nullptr;

  /// Once it is receiving: the final head, and apart from that the body so far.
  ee::Data head;
  std::shared_ptr<Spool> spool;
  /// For a page that is stored in slices as it passes: the slice so far.
  std::unique_ptr<Spool> cut;
  /// While it has no reader: when its progress was last judged, and how much had come by then.
  std::optional<std::pair<Time, ByteCount>> unattended;
  /// For a resumption that brings the page from its start: what the bytes that the reader has must hash to.
  std::optional<Digest> prefix;

  /// The offset up to which upstream may send, and how far ahead of the fastest reader that is kept.
  ByteCount granted = ee::kInitialCredit;
  ByteCount window = ee::kInitialCredit;
  Time last_grant;

  bool has_head() const { return phase == Phase::receiving; }
  /// Of the head, as they would be for a stored copy of this age.
  http::ResponseTerms terms_at(Duration age) const {
    return is_vouched ? pages::vouched_for(head.http->terms, age) : head.http->terms;
  }
};

}  // namespace hc::capsules
