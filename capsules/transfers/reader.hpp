#pragma once

#include "capsules/exchange.hpp"
#include "capsules/transfers/attempts.hpp"
#include "capsules/transfers/patience.hpp"
#include "capsules/transfers/setbacks.hpp"
#include "capsules/transfers/upload.hpp"
#include "flows/flow.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

class Fetch;

/// A request that has come to a node, from its arrival to the last byte of its answer.
///
///   unanswered --answer--> reading --strand--> stranded
///                             ^------resume-------'       and from any of them, `end`
class Reader final : public Visit, public Pooled<Reader> {
 public:
  enum class Phase : std::uint8_t {
    /// It is being looked up, or waits for its program, a fetch or a route.
    unanswered,
    /// Its head has been sent, and its flow is under way.
    reading,
    /// Its source has ended too soon, and the next is being sought.
    stranded,
    /// The table no longer finds it, and destroys it at the end of the event.
    ended,
  };

  Reader(ee::FaceId from, ee::TransferId transfer, ee::Request&& asked, Time now)
      : Visit{from, std::move(asked)}, id(transfer), arrived(now) {}

  Phase phase() const { return phase_; }
  bool is_answered() const { return phase_ != Phase::unanswered; }
  /// `whole` is the head of the whole response, of whose body the reader gets `part`. Each byte adds
  /// `cost_per_byte` to Context::delivery_cost.
  void answer(http::ResponsePtr whole, flows::SourcePtr source, http::ByteRange part, double cost_per_byte) {
    whole_ = std::move(whole);
    flow_.begin(std::move(source), part);
    cost_per_byte_ = cost_per_byte;
    phase_ = Phase::reading;
    attempts.note_answer();
  }
  /// Does nothing unless it is reading.
  void strand() {
    if (phase_ != Phase::reading) return;
    flow_.change_source(nullptr);
    phase_ = Phase::stranded;
  }
  /// `length` is the whole body's, if the new source shows it.
  void resume(flows::SourcePtr source, std::optional<ByteCount> length) {
    flow_.change_source(std::move(source));
    if (length) flow_.end_by(*length);
    phase_ = Phase::reading;
    attempts.note_answer();
    setbacks.note_own_version();
  }

  /// Before it loses its source: makes sure that the rest can be told to belong to what it has had. Returns
  /// false if that cannot be done.
  bool prepare_to_resume() {
    if (whole_->status == 200 && http::strong_validator(*whole_)) return true;
    const auto prefix = flow_.digest_so_far();
    if (prefix) setbacks.keep_prefix(*prefix);
    return prefix.has_value();
  }

  /// The fetch that it waits for or reads from, or null.
  Fetch* fetch() const { return fetch_; }
  /// These two are for a reader that has been answered.
  const http::ResponsePtr& whole() const { return whole_; }
  double cost_per_byte() const { return cost_per_byte_; }
  flows::Flow& flow() { return flow_; }
  const flows::Flow& flow() const { return flow_; }

  /// For the line of its congested face. `join_line` returns false if it is in that line already.
  bool join_line() { return !std::exchange(is_in_line_, true); }
  void leave_line() { is_in_line_ = false; }

  /// The node is overloaded, so the request passes without hooks or a subscription.
  void leave_untouched() {
    heuristic = nullptr;
    is_untouched_ = true;
  }
  bool is_untouched() const { return is_untouched_; }

  /// Sends the request by way of another node. With `falls_back`, this node sends it to the origin if that
  /// fails.
  void turn_aside(ee::Leg leg, const ee::NodeName& via, bool falls_back) {
    request.leg = leg;
    request.via = via;
    falls_back_ = falls_back;
  }
  bool falls_back() const { return falls_back_; }

  /// Where the rules say what they have done with the request. Null unless it is traced.
  std::vector<std::string>* account() { return request.traced ? &account_ : nullptr; }
  std::vector<std::string> take_account() { return std::move(account_); }

  const ee::TransferId id;
  const Time arrived;
  Patience patience;
  Attempts attempts;
  Setbacks setbacks;
  Upload upload;

 private:
  /// The table ends readers, and keeps `fetch_` and the fetches' lists of readers in step.
  friend class TransferTable;
  void end() { phase_ = Phase::ended; }

  Phase phase_ = Phase::unanswered;
  bool is_in_line_ = false;
  bool is_untouched_ = false;
  bool falls_back_ = false;
  Fetch* fetch_ = nullptr;
  http::ResponsePtr whole_;
  flows::Flow flow_{ee::kInitialCredit};
  double cost_per_byte_ = 0;
  std::vector<std::string> account_;
};

using Readers = boost::container::small_vector<Reader*, 2>;

/// For a request that has no reader to fall back on if a detour should fail.
inline void go_straight(ee::Request& request) {
  request.leg = ee::Leg::last;
  request.via.clear();
}

}  // namespace hc::capsules
