#pragma once

#include "capsules/coherence/standing.hpp"
#include "capsules/fills.hpp"
#include "capsules/transfers/cut.hpp"
#include "capsules/transfers/reader.hpp"
#include "capsules/transfers/unattended.hpp"
#include "flows/inflow.hpp"

namespace hc::capsules {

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

  Fetch(Purpose why, const ee::Request& asked, flows::TransferMemory& memory)
      : Exchange{.purpose = why, .request = asked}, inflow_(memory) {}

  Phase phase() const { return phase_; }
  bool has_head() const { return phase_ == Phase::receiving; }
  /// Takes the final head, after Decisions::adopt_head, and makes ready for the body from offset `first` to
  /// Exchange::expected_end. For a range of a page, `head` is the whole page's, and `part` is the 206 as it
  /// came.
  void receive(ee::Data&& head, http::ResponsePtr part, ByteCount first) {
    arrived_ = born + head.age;
    head_ = std::move(head);
    part_ = std::move(part);
    inflow_.begin(first, is_confirmed ? 0 : expected_end, arrived_);
    phase_ = Phase::receiving;
  }

  ee::TransferId id() const { return id_; }
  /// The reader whose request this is. Only it may get a private answer. Null once it has left.
  Reader* leader() const { return leader_; }
  /// All who wait for it or read from it, with the leader.
  const Readers& readers() const { return readers_; }
  flows::Inflow& inflow() { return inflow_; }

  // These are for a fetch that has had its head.
  Time head_arrived() const { return arrived_; }
  ee::Data& head() { return head_; }
  const ee::Data& head() const { return head_; }
  /// Null unless the body is only a range of the page.
  const http::ResponsePtr& part() const { return part_; }
  flows::Spool& spool() { return *inflow_.spool(); }
  const flows::Spool& spool() const { return *inflow_.spool(); }
  bool keeps_whole() const { return keeping && !cut_; }
  /// Whether all its slices are for the cache, and not only those that a reader comes to.
  bool is_for_cache() const { return purpose == Purpose::offer || (filling_ && (part_ || !version_)); }
  /// Of the head, as they would be for a stored copy of this age.
  http::ResponseTerms terms_at(Duration age) const {
    return standing.is_vouched() ? pages::vouched_for(head_.http->terms, age) : head_.http->terms;
  }

  /// The fetch goes on without readers, since this node wants its answer.
  void keep_going() { is_background_ = true; }
  bool is_background() const { return is_background_; }

  /// For a resumption, or the fill of a slice: the answer must be of the version that has this head.
  void expect_version(http::ResponsePtr head) { version_ = std::move(head); }
  /// Null if any version will do.
  const http::ResponsePtr& version() const { return version_; }

  /// For a fetch that has its head: the page is one to keep in slices.
  Cut& begin_cut(Time now) { return *(cut_ = std::make_unique<Cut>(head_, now - sent, spool().begin())); }
  /// Null unless it is.
  Cut* cut() { return cut_.get(); }
  const Cut* cut() const { return cut_.get(); }
  /// Collects the slice that is arriving, to be stored under this exchange.
  void collect_slice(Exchange slice) {
    cut_->collect(std::move(slice));
    keeping = true;
    spool().collect_from(cut_->range().first);
  }
  /// Stops collecting the page, or the slice that is arriving.
  void stop_collecting() {
    if (cut_) cut_->stop_collecting();
    keeping = false;
    spool().stop_collecting();
  }

  /// Has `fills` list the fetch under the key with this hash, so that no second fill of that key starts. Does
  /// nothing if it is listed already.
  void list_in(Fills& fills, std::uint64_t key) {
    if (!filling_) fills.begin(filling_.emplace(key));
  }
  void unlist_from(Fills& fills) const {
    if (filling_) fills.end(*filling_);
  }

  Standing standing;
  Unattended unattended;

 private:
  /// The table numbers and ends fetches, and keeps `readers_` in step with Reader::fetch.
  friend class TransferTable;
  /// It keeps the fetches that may be joined in chains, one for each hash of a key.
  friend class Collapsing;
  void end() { phase_ = Phase::ended; }

  ee::TransferId id_{};
  Phase phase_ = Phase::asking;
  bool is_background_ = false;
  bool is_joinable_ = false;
  Fetch* next_joinable_ = nullptr;
  Reader* leader_ = nullptr;
  Readers readers_;
  Time arrived_;
  ee::Data head_;
  http::ResponsePtr part_;
  http::ResponsePtr version_;
  std::unique_ptr<Cut> cut_;
  std::optional<std::uint64_t> filling_;
  flows::Inflow inflow_;
};

}  // namespace hc::capsules
