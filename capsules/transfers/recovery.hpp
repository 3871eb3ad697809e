#pragma once

#include <map>

#include "capsules/transfers/forwarder.hpp"
#include "capsules/transfers/resumer.hpp"

namespace hc::capsules {

/// Takes the readers that other parts have handed back. One whose way has failed is sent another way, tried
/// again later, answered from a stale copy, or failed.
class Recovery : TransferPart {
 public:
  Recovery(const TransferPart& part, Answers& answers, Forwarder& forwarder, Resumer& resumer)
      : TransferPart(part),
        answers_(answers),
        forwarder_(forwarder),
        resumer_(resumer),
        retries_due_(context_.clock, [this] { retry_due(); }) {}

  void run(Reader& reader, Errand&& errand);
  void on_routes_changed() { routes_changed_ = context_.clock.now(); }

 private:
  // recovery.cpp
  void fail(Reader& reader, Errand&& errand);
  void give_up(Reader& reader, ee::Abort abort);

  // retry.cpp
  bool try_another_origin(Reader& reader, ee::Failure failure);
  /// `broken_fetch` is as in Errand.
  bool retry_later(Reader& reader, ee::Failure failure, std::optional<Time> broken_fetch);
  void plan_retry(Reader& reader, Time due);
  void retry_due();
  void retry(Reader& reader);

  Answers& answers_;
  Forwarder& forwarder_;
  Resumer& resumer_;
  Time routes_changed_;
  std::multimap<Time, TransferTable::ReaderId> retries_;
  Alarm retries_due_;
};

}  // namespace hc::capsules
