#pragma once

#include "capsules/transfers/reader.hpp"
#include "flows/inflow.hpp"

namespace hc::capsules {

/// How far a page has been cut into slices as it passes. Only the Cutter uses it.
struct Cut {
  /// The fetch's head as it came, before any hook changed its notes.
  ee::Data head;
  /// How long that head took.
  Duration latency{};
  /// The slice that is arriving, and its exchange if it is being collected.
  std::uint64_t number = 0;
  std::optional<Exchange> slice{};
  ByteCount stored = 0;
  /// The page as a whole is wanted here.
  bool is_wanted = false;
  /// No more of it is to be stored.
  bool is_over = false;
};

/// A request that a node has sent further up, and the response as far as it has come.
///
///   asking --receive--> receiving        and from either, `end`
class Fetch final : public Exchange, public Pooled<Fetch> {
 public:
  enum class Phase : std::uint8_t {
    /// The final head is still to come.
    asking,
    receiving,
    /// The table no longer finds it, and destroys it at the end of the event.
    ended,
  };
  /// Whether the answer is current. Only Coherence and its parts write it.
  struct Standing {
    /// Where the purge log and, if it is subscribed, its page's changes stood when it began.
    std::uint64_t purges = 0;
    std::uint64_t generation = 0;
    bool is_strong = false;
    /// Whoever answered will say when the page changes.
    bool is_vouched = false;
  };

  Fetch(Purpose why, const ee::Request& asked, flows::TransferMemory& memory)
      : Exchange{.purpose = why, .request = asked}, inflow_(memory) {}

  Phase phase() const { return phase_; }
  bool has_head() const { return phase_ == Phase::receiving; }
  /// Takes the final head, and makes ready for the body from offset `first` to Exchange::expected_end. For a
  /// range of a page, `head` is the whole page's, and `part` is the 206 as it came.
  void receive(ee::Data&& head, http::ResponsePtr part, ByteCount first, Time now) {
    head_ = std::move(head);
    part_ = std::move(part);
    inflow_.begin(first, is_confirmed ? 0 : expected_end, now);
    phase_ = Phase::receiving;
  }

  ee::TransferId id() const { return id_; }
  /// The reader whose request this is. Only it may get a private answer. Null once it has left.
  Reader* leader() const { return leader_; }
  /// All who wait for it or read from it, with the leader.
  const Readers& readers() const { return readers_; }
  flows::Inflow& inflow() { return inflow_; }

  // These are for a fetch that has had its head.
  ee::Data& head() { return head_; }
  const ee::Data& head() const { return head_; }
  /// Null unless the body is only a range of the page.
  const http::ResponsePtr& part() const { return part_; }
  flows::Spool& spool() { return *inflow_.spool(); }
  const flows::Spool& spool() const { return *inflow_.spool(); }
  bool keeps_whole() const { return keeping && !cut; }
  /// Whether all its slices are for the cache, and not only those that a reader comes to.
  bool is_for_cache() const { return purpose == Purpose::offer || (filling && (part_ || !resumed)); }
  /// Of the head, as they would be for a stored copy of this age.
  http::ResponseTerms terms_at(Duration age) const {
    return standing.is_vouched ? pages::vouched_for(head_.http->terms, age) : head_.http->terms;
  }

  Standing standing;
  /// It goes on without readers, since this node wants its answer.
  bool is_background = false;
  /// For a resumption, or the fill of a slice: the head of the version that the answer must be of.
  http::ResponsePtr resumed;
  /// Null unless the page is one to keep in slices.
  std::unique_ptr<Cut> cut;
  /// The hash of the key under which `Fills` lists this fetch, so that no second fill of that key starts.
  std::optional<std::uint64_t> filling;
  /// While it has no reader: when its progress was last judged, and how much had come by then.
  std::optional<std::pair<Time, ByteCount>> unattended;

 private:
  /// The table numbers and ends fetches, and keeps `readers_` in step with Reader::fetch.
  friend class TransferTable;
  /// It keeps the fetches that may be joined in chains, one for each hash of a key.
  friend class Collapsing;
  void end() { phase_ = Phase::ended; }

  ee::TransferId id_{};
  Phase phase_ = Phase::asking;
  bool is_joinable_ = false;
  Fetch* next_joinable_ = nullptr;
  Reader* leader_ = nullptr;
  Readers readers_;
  ee::Data head_;
  http::ResponsePtr part_;
  flows::Inflow inflow_;
};

}  // namespace hc::capsules
